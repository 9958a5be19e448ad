"""What else could be true of a scan: other setups, screened and then fitted within a budget."""
