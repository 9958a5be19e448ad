"""Before a scan is taken: where to sample, what it would show, and how well."""
