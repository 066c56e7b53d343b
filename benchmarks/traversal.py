"""Find every `Import` in the standard library, with each staging and with `ast.NodeVisitor`.

Run it as `python -m benchmarks.traversal`. Parsing is not timed.
"""

from __future__ import annotations

import argparse
import ast
import gc
import platform
import sys
import sysconfig
import time
import warnings
from collections.abc import Callable
from pathlib import Path

from grammars.traversal import Traversal, from_ast

GOAL = 5
BASELINE = "ast.NodeVisitor"

Finder = Callable[[ast.AST, list[ast.AST]], object]


class ImportVisitor(ast.NodeVisitor):
    def __init__(self, found: list[ast.AST]) -> None:
        self.found = found

    def visit_Import(self, node: ast.Import) -> None:
        self.found.append(node)


imports = Traversal("Import")


@imports.prefix("Import")
def collect(node: ast.Import, found: list[ast.AST]) -> list[ast.AST]:
    found.append(node)
    return found


def standard_library() -> list[ast.Module]:
    """Its modules, without the test suites, which not every installation has."""
    folder = Path(sysconfig.get_path("stdlib"))
    skipped = {"site-packages", "dist-packages", "test", "tests", "idle_test"}
    paths = [p for p in folder.rglob("*.py") if skipped.isdisjoint(p.relative_to(folder).parts)]
    with warnings.catch_warnings(action="ignore"):
        return [ast.parse(path.read_bytes()) for path in sorted(paths)]


def measure(find: Finder, modules: list[ast.Module]) -> tuple[float, list[ast.AST]]:
    found: list[ast.AST] = []
    start = time.process_time()
    for module in modules:
        find(module, found)
    return time.process_time() - start, found


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeat", type=int, default=3, help="runs, of which the best counts")
    repeat = max(1, parser.parse_args().repeat)
    gc.disable()  # the trees all stay alive, and a collection would fall on one contestant
    modules = standard_library()
    finders: dict[str, Finder] = {BASELINE: lambda tree, found: ImportVisitor(found).visit(tree)}
    for staging in ("interpreted", "dynamic", "static"):
        start = time.process_time()
        finders[staging] = imports.compile(from_ast(), staging=staging)
        print(f"compiling, {staging}: {(time.process_time() - start) * 1000:.0f} ms")

    best = dict.fromkeys(finders, float("inf"))
    _, expected = measure(finders[BASELINE], modules)
    for _ in range(repeat):
        for name, find in finders.items():
            seconds, found = measure(find, modules)
            if found != expected:  # nodes compare by identity
                sys.exit(f"{name} finds other nodes than {BASELINE}")
            best[name] = min(best[name], seconds)

    print(f"Python {platform.python_version()}, {len(modules)} modules, {len(expected)} imports")
    for name, seconds in best.items():
        print(f"{name:16} {seconds:7.3f} s {best[BASELINE] / seconds:6.1f}x")
    return 0 if best[BASELINE] >= GOAL * best["static"] else 1


if __name__ == "__main__":
    sys.exit(main())
