"""Keras models to full-integer TFLite, with calibration and a check of the loss."""

#: Points of F1 that a class may lose in int8.
DEFAULT_MAX_LOSS = 3.0
