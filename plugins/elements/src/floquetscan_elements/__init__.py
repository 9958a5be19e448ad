"""Strips, pistons, coupled dipoles and tabulated elements for floquetscan."""
