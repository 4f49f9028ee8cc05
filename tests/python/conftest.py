"""What the tests of the installed package share."""

import subprocess
import sys

import pytest


@pytest.fixture
def command():
    """Runs the package's executable, and gives its standard output."""

    def run(*words):
        done = subprocess.run([sys.executable, "-m", "dcmc", *map(str, words)], capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout

    return run
