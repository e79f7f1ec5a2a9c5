"""Signal processing that the host feature sets share, each over a batch of rows at once."""
