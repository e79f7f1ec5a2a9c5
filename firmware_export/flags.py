"""The compiler flags behind every size and instruction count. Exports recommend the same."""

#: For every file of the library, with GCC or Clang. Link with `LINK_FLAGS`.
COMMON_FLAGS = (
    "-std=c99",
    "-ffunction-sections",
    "-fdata-sections",
    "-fomit-frame-pointer",
)
LINK_FLAGS = ("-Wl,--gc-sections",)
SIZE_FLAG = "-Os"
SPEED_FLAG = "-O2"
#: Parts of the names of the files that are compiled for speed.
HOT_FILES = ("_kernel_", "_biquad", "_input", "_scorer")


def optimization(file_name: str) -> str:
    """Speed for the files where most instructions are spent, size for the rest."""
    return SPEED_FLAG if any(part in file_name for part in HOT_FILES) else SIZE_FLAG
