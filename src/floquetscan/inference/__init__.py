"""Fitting a model to a scan: the machinery that methods and the verdict share."""
