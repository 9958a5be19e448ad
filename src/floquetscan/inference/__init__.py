"""The loop that joins the two levels, and the public `Fit` that it gives."""
