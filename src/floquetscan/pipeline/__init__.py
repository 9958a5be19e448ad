"""Five methods run in order on a scan."""
