"""Trains and measures the AF scorer, `edge_ecg/scorers/af.json`."""
