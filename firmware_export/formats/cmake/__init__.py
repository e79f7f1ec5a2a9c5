"""Plain C with a CMakeLists.txt."""

from firmware_export.formats import Format

FORMAT = Format()
