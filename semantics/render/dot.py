"""The style of graphs in Graphviz's DOT, and their layout as SVG."""

from __future__ import annotations

import shutil
import textwrap
from collections.abc import Iterable

from grammars.support.dot import block, quoted
from grammars.support.source import invalid

_LABEL_WIDTH = 48  # characters, so that a few nodes fit side by side


def wrapped(text: str) -> str:
    """A long label in several lines, so that its node leaves room for others."""
    return quoted("\n".join(textwrap.wrap(text, _LABEL_WIDTH, break_on_hyphens=False)))


def graph(lines: Iterable[str]) -> str:
    style = 'node [shape=box, style=rounded, fontname="monospace", fontsize=11];'
    edges = 'edge [fontname="sans-serif", fontsize=9];'
    labels = 'fontname="sans-serif"; fontsize=10; labeljust=l;'
    return "\n".join(block("digraph", labels, style, edges, *lines))


def svg(source: str) -> str:
    try:
        import pygraphviz
    except ImportError:
        if shutil.which("dot") is None:
            hint = "install this package with its extra `graphs`, or use `--format dot`"
            raise invalid(None, "drawing needs Graphviz", hint) from None
        import subprocess

        return subprocess.run(
            ["dot", "-Tsvg"], input=source, capture_output=True, encoding="utf-8", check=True
        ).stdout
    return str(pygraphviz.AGraph(string=source).draw(format="svg", prog="dot").decode())
