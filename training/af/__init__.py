"""Trains and measures the AF scorers in `edge_ecg/scorers/`. Run `python -m training.af --help`."""
