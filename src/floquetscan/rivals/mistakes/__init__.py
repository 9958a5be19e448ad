"""The usual mistakes in a setup, each as the problem that the user may have meant."""
