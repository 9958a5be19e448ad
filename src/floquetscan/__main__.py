"""``python -m floquetscan``."""

from floquetscan.cli.app import program

program()
