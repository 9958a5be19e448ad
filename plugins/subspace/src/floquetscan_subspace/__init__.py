"""Subspace counters and ESPRIT for floquetscan."""
