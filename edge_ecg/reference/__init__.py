"""The float reference: the whole pipeline in NumPy and SciPy."""
