"""The verdict: whatever the methods, their answer is checked against the data."""
