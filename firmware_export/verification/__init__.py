"""The parts of `verify`: running an export, comparing its results, and reporting them."""
