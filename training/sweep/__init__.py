"""Sweeps: many candidates, each scored on validation patients and measured on a board."""
