"""Hosting plugins: finding methods, making them from their options, and calling their hooks."""
