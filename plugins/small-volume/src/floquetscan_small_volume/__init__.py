"""Sources of a small extent."""
