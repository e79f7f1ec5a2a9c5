"""Errors whose message is meant for the user: it names the cause and the fix."""

import importlib
from types import ModuleType


class EdgeEcgError(Exception):
    """Base of the errors that the command line prints without a traceback."""

    exit_status = 2


class InputError(EdgeEcgError):
    """Bad usage, or a file that cannot be used."""


class CheckError(EdgeEcgError):
    """The work ran, and a check of its result failed."""

    exit_status = 1


def require(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say which extra brings it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise InputError(
            f"This needs the '{extra}' extra, and {module} did not import ({error}). "
            f"In the edge-ecg source folder, run: pip install '.[{extra}]'"
        ) from error
