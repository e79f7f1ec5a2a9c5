"""The C core: its sources (`c/`), its configuration, and the streams that run it on a host."""

from pathlib import Path

#: The files that an export copies.
SOURCE_FOLDER = Path(__file__).parent / "c"
