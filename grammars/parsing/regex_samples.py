"""Texts that a token's regular expression matches, for generating programs."""

from __future__ import annotations

import importlib
import re
from functools import cache
from random import Random
from typing import Any

_ALPHABET = "xyzabcXYZABC012" + "".join(map(chr, range(32, 127)))


@cache
def samples(pattern: str, count: int = 12) -> tuple[str, ...]:
    """Up to `count` different matches, shortest first. A guess that does not match is dropped."""
    tree = importlib.import_module("re._parser").parse(pattern)
    random = Random(0)
    guesses = {_guess(tree, random, spread // 20) for spread in range(120)}
    matches = [text for text in guesses if text and re.fullmatch(pattern, text)]
    return tuple(sorted(matches, key=lambda text: (len(text), text))[:count])


def _guess(tree: Any, random: Random, spread: int) -> str:
    return "".join(_guess_item(str(op), value, random, spread) for op, value in tree)


def _guess_item(op: str, value: Any, random: Random, spread: int) -> str:
    if op.endswith("_REPEAT"):
        least, most, body = value
        times = min(most, least + random.randint(0, spread))
        return "".join(_guess(body, random, spread) for _ in range(times))
    if op == "BRANCH":
        return _guess(random.choice(value[1]), random, spread)
    if op in ("SUBPATTERN", "ATOMIC_GROUP"):
        return _guess(value[-1] if op == "SUBPATTERN" else value, random, spread)
    if op == "LITERAL":
        return chr(value)
    if op not in ("IN", "ANY", "NOT_LITERAL"):
        return ""
    items: Any = value if op == "IN" else [("NEGATE", None), *[("LITERAL", value)] * (op != "ANY")]
    named = [
        chr(v[0] if str(o) == "RANGE" else v) for o, v in items if str(o) in ("RANGE", "LITERAL")
    ]
    fitting = [c for c in dict.fromkeys([*_ALPHABET, *named]) if _in_class(c, items)]
    return random.choice(fitting[: 3 + spread] or [""])


def _in_class(character: str, items: Any) -> bool:
    negated = found = False
    for op, value in items:
        if str(op) == "NEGATE":
            negated = True
        elif str(op) == "CATEGORY":
            letter = str(value).rpartition("_")[2][0].lower()
            escape = letter.upper() if "NOT" in str(value) else letter
            found |= re.match("\\" + escape, character) is not None
        else:
            low, high = value if str(op) == "RANGE" else (value, value)
            found |= low <= ord(character) <= high
    return found != negated
