"""A token's regular expression as a term, which the run-time library matches as Python would."""

from __future__ import annotations

import importlib
import re
from typing import Any

from semantics.render.prolog.syntax import compound, listed

_CLASSES = {"DIGIT": "decimal", "WORD": "word", "SPACE": "space"}
_NEWLINE = "range(10, 10)"


class Unsupported(Exception):
    pass


def translated(pattern: str) -> str:
    tree = importlib.import_module("re._parser").parse(pattern)
    return _sequence(tree, tree.state.flags)


def _sequence(items: Any, flags: int) -> str:
    if flags & re.ASCII:
        raise Unsupported
    return listed(_item(str(kind), value, flags) for kind, value in items)


def _item(kind: str, value: Any, flags: int) -> str:
    match kind:
        case "LITERAL" | "NOT_LITERAL":
            members = [_member("LITERAL", value, flags)]
            return compound("one_of" if kind == "LITERAL" else "none_of", listed(members))
        case "ANY":
            return compound("none_of", listed([] if flags & re.DOTALL else [_NEWLINE]))
        case "IN":
            members = [_member(str(k), v, flags) for k, v in value if str(k) != "NEGATE"]
            return compound("one_of" if len(members) == len(value) else "none_of", listed(members))
        case "BRANCH":
            return compound("either", listed(_sequence(branch, flags) for branch in value[1]))
        case "SUBPATTERN":
            return compound("either", listed([_sequence(value[3], (flags | value[1]) & ~value[2])]))
        case "MAX_REPEAT" | "MIN_REPEAT":
            least, most, body = value
            bound = "inf" if str(most) == "MAXREPEAT" else str(most)
            manner = "greedy" if kind == "MAX_REPEAT" else "lazy"
            return compound("repeated", manner, str(least), bound, _sequence(body, flags))
        case "ASSERT" | "ASSERT_NOT" if value[0] == 1:
            name = "before" if kind == "ASSERT" else "not_before"
            return compound(name, _sequence(value[1], flags))
    raise Unsupported


def _member(kind: str, value: Any, flags: int) -> str:
    if kind == "CATEGORY":
        name = _CLASSES[str(value).rpartition("_")[2]]
        return compound("other_than", name) if "NOT" in str(value) else name
    low, high = value if kind == "RANGE" else (value, value)
    found = compound("range", _code(low), _code(high))
    return compound("any_case", found) if flags & re.IGNORECASE else found


def _code(code: int) -> str:
    return f"0'{chr(code)}" if code < 128 and chr(code).isalnum() else str(code)
