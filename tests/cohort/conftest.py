import os
import subprocess
from pathlib import Path

import pytest


@pytest.fixture
def start(tmp_path):
    """Start a process that can import the tests' helpers, and end it with the test."""
    started = []
    variables = {"PYTHONPATH": str(Path(__file__).parent.parent), "SIGN": str(tmp_path / "sign")}

    def start(*words, **options):
        started.append(subprocess.Popen(list(map(str, words)), env=os.environ | variables, **options))
        return started[-1]

    yield start
    for process in started:
        process.kill()
        process.communicate()
