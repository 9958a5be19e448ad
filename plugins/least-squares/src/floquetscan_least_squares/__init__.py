"""Least-squares, lasso and non-negative identifiers for floquetscan."""
