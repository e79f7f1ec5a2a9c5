import os

import pytest

from tests.firmware_export.library import fetch_tools, support


@pytest.fixture(scope="session")
def small():
    return support.small_bundle()


@pytest.fixture(scope="session")
def fetched():
    """fetched(requirement) is the folder where fetch_tools.py has put it."""

    def find(requirement):
        if not (folder := fetch_tools.folder_of(requirement)).is_dir():
            stop = pytest.fail if os.environ.get("CI") else pytest.skip
            stop(f"for {requirement}, run: python {os.path.relpath(fetch_tools.__file__)}")
        return folder

    return find
