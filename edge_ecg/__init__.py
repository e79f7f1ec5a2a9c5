"""ECG beat classification and rhythm events, as the firmware computes them."""
