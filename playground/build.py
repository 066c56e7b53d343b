"""Builds the playground: a folder of static files that loads nothing from elsewhere."""

from __future__ import annotations

import json
import shutil
import subprocess
import tempfile
from argparse import ArgumentParser
from collections.abc import Iterator
from importlib import metadata, resources
from pathlib import Path
from zipfile import ZIP_DEFLATED, ZipFile

from hatchling.builders.wheel import WheelBuilder
from packaging.requirements import Requirement

from grammars.support.source import from_text
from semantics.formalisms.registry import block_keywords
from semantics.notation import catalog
from semantics.notation.elaborate import library
from semantics.notation.symbols.symbol_table import BUILT_IN_SORTS, GENERIC_SORTS
from semantics.playground.messages import SPEC
from semantics.playground.service import outline
from semantics.render.highlighting import INNER_KEYWORDS
from semantics.runtime.model import LoadedLanguage

HERE = Path(__file__).resolve().parent
_MODULES = HERE / "node_modules"
_PYODIDE = ("pyodide.asm.js", "pyodide.asm.wasm", "python_stdlib.zip", "pyodide-lock.json")
_ON_DEMAND = {"sympy": "sympy", "kanren": "miniKanren"}  # a module, and the project that has it
_TEMPLATE = "new"  # in the list of languages: what `semantics new` writes


def build(folder: Path, first: str) -> None:
    """`first` is the language that the page opens with."""
    languages = dict(_languages())
    if first not in languages:
        raise SystemExit(f"there is no language `{first}`; choose from {', '.join(languages)}")
    if not _MODULES.is_dir():
        raise SystemExit(f"run `npm install` in {HERE} first")
    for part in ("pyodide", "python"):
        (folder / part).mkdir(parents=True, exist_ok=True)
    for name in _PYODIDE:
        shutil.copyfile(_MODULES / "pyodide" / name, folder / "pyodide" / name)
    for name in ("index.html", "style.css"):
        shutil.copyfile(HERE / "src" / name, folder / name)
    for module, project in _ON_DEMAND.items():
        _pack(project, folder / "python" / f"{module}.zip")
    with tempfile.TemporaryDirectory() as scratch:
        (wheel,) = WheelBuilder(str(HERE.parent)).build(directory=scratch, versions=["standard"])
        shutil.copyfile(wheel, folder / "python" / "semantics.whl")
        facts = Path(scratch, "facts.json")
        known = {
            "first": first,
            "languages": languages,
            "words": _words(),
            "onDemand": [*_ON_DEMAND],
        }
        facts.write_text(json.dumps(known), encoding="utf-8")
        subprocess.run(["node", HERE / "bundle.js", facts, folder.resolve()], cwd=HERE, check=True)


def _languages() -> Iterator[tuple[str, dict[str, object]]]:
    """With their outlines, so that the page is whole before Python has loaded."""
    texts = {name: path.read_text("utf-8") for name, path in catalog.bundled().items()}
    template = resources.files("semantics.cli.commands") / "template.sem"
    for name, text in {**texts, _TEMPLATE: template.read_text("utf-8")}.items():
        model = LoadedLanguage.from_source(from_text(SPEC, text), Path())
        yield name, {"spec": text, "outline": outline(model)}


def _words() -> dict[str, list[str]]:
    """What the editor highlights."""
    return {
        "blocks": [*block_keywords()],
        "keywords": [*INNER_KEYWORDS],
        "sorts": [*BUILT_IN_SORTS, "Float", *GENERIC_SORTS],
        "library": [*library.names()],
    }


def _pack(project: str, archive: Path) -> None:
    """An installed project and all that it needs, with their licences and without their tests."""
    with ZipFile(archive, "w", ZIP_DEFLATED) as packed:
        for each in {found.name: found for found in _needed(project)}.values():
            for file in each.files or ():
                is_source = file.suffix == ".py" and not {"tests", ".."} & {*file.parts}
                if is_source or file.parts[0].endswith(".dist-info"):
                    packed.write(str(file.locate()), str(file))


def _needed(project: str) -> Iterator[metadata.Distribution]:
    yield (found := metadata.distribution(project))
    for need in map(Requirement, found.requires or ()):
        if need.marker is None or need.marker.evaluate({"extra": ""}):
            yield from _needed(need.name)


if __name__ == "__main__":
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="where to write it")
    parser.add_argument("--first", default=_TEMPLATE, help="the language that the page opens with")
    options = parser.parse_args()
    build(options.folder, options.first)
