"""Keras models to full-integer TFLite, with calibration and a check of the loss."""
