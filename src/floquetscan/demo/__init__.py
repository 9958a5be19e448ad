"""The demo: a bundled scan, and the paper's figures and tables."""
