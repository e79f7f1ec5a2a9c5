"""From a recording to beats, events, figures and output files: the Python API and `analyze`."""
