"""An ESP-IDF component with an example project."""

from firmware_export.formats import Format

FORMAT = Format(takes_cmsis=False)
