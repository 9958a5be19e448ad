"""Linear maps from element strengths to samples, one for each way that points can lie."""
