"""``python -m floquetscan``."""

from floquetscan.cli.app import main

main()
