"""A PlatformIO library."""

from firmware_export.formats import Format

FORMAT = Format()
