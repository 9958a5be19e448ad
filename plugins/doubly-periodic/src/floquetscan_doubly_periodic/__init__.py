"""Planes and rows of point sources in three dimensions for floquetscan."""
