"""First guesses of the offset and of other parameters, from the healthy field alone."""
