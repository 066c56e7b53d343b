import gc
import json
import os
import shutil
from pathlib import Path
from typing import NamedTuple

import pytest
from hypothesis import HealthCheck, settings

from semantics.cli.main import execute
from semantics.notation import catalog

# Property tests try the same examples on every run, write no files and ignore the machine's load.
settings.register_profile(
    "repeatable",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("repeatable")


@pytest.fixture(autouse=True)
def own_heap():
    """Keeps what earlier tests left from the collector, whose pauses would use up a time limit."""
    gc.collect()
    gc.freeze()
    gc.callbacks.clear()  # Hypothesis has one, in which a Ctrl-C would be lost


class Finished(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture
def cli(capsys):
    """Runs the command line in this process."""

    def run(*arguments):
        capsys.readouterr()
        status = execute([str(argument) for argument in arguments])
        return Finished(status, *capsys.readouterr())

    return run


@pytest.fixture
def tool():
    """The path of a program. Without it the test is skipped, but in CI it fails."""

    def find(name):
        if (path := shutil.which(name)) is None:
            (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{name} is not installed")
        return path

    return find


@pytest.fixture
def unproved(monkeypatch):
    """For a test of what testing says of a claim that the prover would settle."""
    monkeypatch.setattr("semantics.verify.proof._MAX_STEPS", 0)


@pytest.fixture
def write(tmp_path):
    def save(text, name="language.sem"):
        path = tmp_path / name
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
        return path

    return save


@pytest.fixture
def spec():
    """The text of a bundled language, with one piece of it replaced."""

    def read(name, old="", new=""):
        text = catalog.bundled()[name].read_text(encoding="utf-8")
        assert old in text
        return text.replace(old, new, 1)

    return read


@pytest.fixture
def expected():
    def read(name):
        path = Path(__file__).parent / "expected" / f"{name}.jsonl"
        return [json.loads(line) for line in path.read_text().splitlines()]

    return read
