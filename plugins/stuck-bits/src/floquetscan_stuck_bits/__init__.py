"""Stuck bits of digital phase shifters, for floquetscan."""
