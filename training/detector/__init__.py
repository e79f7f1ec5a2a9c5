"""Trains the scorer that tells beats from other envelope peaks: `python -m training.detector`."""
