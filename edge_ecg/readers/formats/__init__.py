"""One module a file format. See `edge_ecg.readers` for what each provides."""
