import os
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path

from hatchling.builders.wheel import WheelBuilder
from packaging.requirements import Requirement


def test_a_built_wheel_finds_its_bundled_languages(tmp_path):
    (wheel,) = WheelBuilder(str(Path(__file__).parent.parent)).build(
        directory=str(tmp_path), versions=["standard"]
    )
    zipfile.ZipFile(wheel).extractall(tmp_path / "site")
    script = "import semantics as s; print(s.__file__, s.load('threads').run('x := 1'))"
    finished = subprocess.run(
        [sys.executable, "-c", script],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(tmp_path / "site")},
        capture_output=True,
        text=True,
    )
    assert finished.stdout == f"{tmp_path / 'site' / 'semantics' / '__init__.py'} {{'x': 1}}\n"


def test_every_dependency_has_a_floor_for_the_smoke_test_to_try():
    project = tomllib.loads((Path(__file__).parent.parent / "pyproject.toml").read_text())
    needs = {
        need.name: need.specifier for need in map(Requirement, project["project"]["dependencies"])
    }
    assert all(">=" in str(versions) for versions in needs.values())
    assert "3.0.0" not in needs["prompt-toolkit"]  # it cannot prompt on Python 3.11
