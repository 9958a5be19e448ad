"""The built-in methods. They register through entry points, as anyone's do."""
