"""Sources that may have moved."""
