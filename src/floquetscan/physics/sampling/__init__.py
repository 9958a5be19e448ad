"""What a sample is: one type for each kind of data."""
