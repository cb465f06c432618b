"""Beyond the TrustMeter paper: the flow scheme against our own targets, more attacks, and privacy."""
