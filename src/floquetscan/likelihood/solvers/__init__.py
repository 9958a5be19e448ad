"""The algebra of one system, done in the way that its size allows."""
