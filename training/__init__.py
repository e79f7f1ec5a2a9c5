"""Data sets, feature selection, models, recipes, and the commands that chain every stage."""
