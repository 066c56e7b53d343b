"""Finds a language's file, by its bundled name or by its path."""

from __future__ import annotations

import os
from pathlib import Path

from grammars.support.source import Span, did_you_mean, invalid

_PACKAGE = Path(__file__).resolve().parent.parent


def bundled() -> dict[str, Path]:
    """The wheel carries the examples inside the package; a checkout has them beside it."""
    folder = _PACKAGE / "examples"
    folder = folder if folder.is_dir() else _PACKAGE.parent / "examples"
    return {path.stem: path for path in sorted(folder.glob("*.sem"))}


def locate(name: str, place: Span | None = None) -> Path:
    languages = bundled()
    if name.lower() in languages and (place is not None or not os.path.isfile(name)):
        return languages[name.lower()]
    if place is None and (Path(name).suffix or Path(name).name != name or os.path.exists(name)):
        return Path(name)
    nearby = [] if place else [path.name for path in Path().glob("*.sem")]
    otherwise = "`semantics list` shows the bundled ones; any other is named by its path"
    hint = did_you_mean(name, [*languages, *nearby], otherwise)
    raise invalid(place, f"there is no language `{name}`", hint)
