"""One reader for each file format. They register through entry points, as anyone's do."""
