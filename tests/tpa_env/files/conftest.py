import json
import subprocess
from pathlib import Path
from types import SimpleNamespace

import pytest

from tpa_env.files.formats import matlab, matlab_child


@pytest.fixture
def file(tmp_path):
    def file(content, name="gains.csv"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return file


@pytest.fixture
def no_child(monkeypatch):
    """Convert sound MATLAB files in this process: a child for each would take a second."""

    def run(command, input, **options):
        job = json.loads(input)
        for path, target in job["files"]:
            matlab_child.convert(Path(path), Path(target), job["variable"])
        return subprocess.CompletedProcess(command, 0, b"", b"")

    monkeypatch.setattr(
        matlab, "subprocess", SimpleNamespace(run=run, TimeoutExpired=subprocess.TimeoutExpired)
    )
