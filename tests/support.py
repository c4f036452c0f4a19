"""What many tests share."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent


def need_program(name):
    """The path of a system program. Without it the test skips, or fails in CI, which installs them all."""
    path = shutil.which(name)
    if path is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{name} is not installed")
    return path


def bidcm(*arguments, **options):
    """Run the command line in its own process, as a user does."""
    command = [sys.executable, "-m", "bidcm", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, check=False, **options)
