"""Values only: lattices, setups, scans, and what the stages hand to each other."""
