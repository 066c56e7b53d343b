import os
import shutil

import pytest


@pytest.fixture
def tool():
    """The path of a program. Without it the test is skipped, but in CI it fails."""

    def find(name):
        if (path := shutil.which(name)) is None:
            (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{name} is not installed")
        return path

    return find
