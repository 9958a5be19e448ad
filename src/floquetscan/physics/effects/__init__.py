"""Named unknowns, one to a file, each with what it does to an arrangement."""
