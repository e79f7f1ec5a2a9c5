"""C libraries for a given ADC and board: generation, cross-building and verification."""
