"""The paper's mathematics: Θ, progressions of ξ, and the imaging function."""
