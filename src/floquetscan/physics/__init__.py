"""The physics: Green's functions, Rayleigh orders, scan operators and noise."""
