"""One folder a board. This package holds data only."""
