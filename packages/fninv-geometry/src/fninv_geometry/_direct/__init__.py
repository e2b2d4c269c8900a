"""Methods that beat the scan with no index."""
