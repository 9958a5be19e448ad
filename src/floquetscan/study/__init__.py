"""Studies: many pipelines on the same data, scored against the truth."""
