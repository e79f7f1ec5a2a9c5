"""A Zephyr module with a sample."""

from firmware_export.formats import Format

FORMAT = Format()
