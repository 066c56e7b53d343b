"""Python source to its syntax tree, and the places of the tree's nodes."""

from __future__ import annotations

import ast
import sys
import warnings
from collections.abc import Callable
from functools import cache
from itertools import accumulate

from grammars.support.source import Source, Span, invalid

_SAFE_RECURSION_LIMIT = 2000  # Python's parser recurses on the C stack, which could overflow


def parse_python(source: Source) -> ast.Module:
    # `ast.parse` recurses in C, and under a raised limit a long `a + b + ...` kills the process.
    limit = sys.getrecursionlimit()
    try:
        sys.setrecursionlimit(min(limit, _SAFE_RECURSION_LIMIT))
        with warnings.catch_warnings(action="ignore"):
            return ast.parse(source.text)
    except SyntaxError as error:
        line = min(max(error.lineno or 1, 1), source.text.count("\n") + 1)
        column = min(max(error.offset or 1, 1) - 1, len(source.line(line)))
        start = _line_starts(source)[line - 1] + column
        span = Span(source, start, start + 1)
        raise invalid(span, f"syntax error in Python: {error.msg}") from None
    except (RecursionError, MemoryError):
        raise invalid(None, f"{source.name} is nested too deeply for Python's parser") from None
    finally:
        sys.setrecursionlimit(limit)


def _line_starts(source: Source) -> list[int]:
    return [0, *accumulate(len(line) + 1 for line in source.text.split("\n"))]


def locator(source: Source) -> Callable[[ast.AST], Span | None]:
    """A function that finds a node's text. Some nodes, such as `Load`, have none."""
    starts = _line_starts(source)

    @cache
    def encoded(line: int) -> bytes | None:
        text = source.line(line)
        return None if text.isascii() else text.encode()

    def offset(line: int, column: int) -> int:
        data = encoded(line)  # `ast` counts columns in bytes
        return starts[line - 1] + (len(data[:column].decode(errors="ignore")) if data else column)

    def locate(node: ast.AST) -> Span | None:
        match vars(node):
            case {"lineno": line, "col_offset": left, "end_lineno": last, "end_col_offset": right}:
                return Span(source, offset(line, left), offset(last, right))
        return None

    return locate
