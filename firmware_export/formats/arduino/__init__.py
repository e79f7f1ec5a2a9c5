"""An Arduino library (format 1.5, revision 2.2) with an AD8232 sketch."""

from firmware_export.formats import Format

FORMAT = Format(headers="src", sources="src/private", preset="ad8232")
