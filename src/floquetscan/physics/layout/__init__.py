"""Where the elements are, and which are next to which: one type for each kind of array."""
