"""Electric dipoles under Maxwell's equations."""
