"""The report of `check`, cut into its claims."""

from __future__ import annotations

import re
import shlex
from textwrap import dedent

from semantics.playground.messages import EVERY, Case, Claim

_ENTRY = re.compile(r"^(\S+) *(.*)\n?((?:(?: .*)?(?:\n|\Z))*)", re.M)  # details are indented
_REPLAY = re.compile(r"^replay: ", re.M)


def claims(report: str, replays: list[str]) -> list[Claim]:
    """`replays` are the report's commands. A page has no shell, so they become cases to run."""
    found = []
    for verdict, title, indented in _ENTRY.findall(report):
        details, *commands = _REPLAY.split(dedent(indented).rstrip())
        own = [each for each in replays if each.split() in map(str.split, commands)]
        case = _case(own[0]) if len(own) == 1 else None
        found.append(Claim(verdict=verdict, title=title, details=details.rstrip(), case=case))
    return found


def _case(command: str) -> Case | None:
    """The inputs of a command that runs a program. Other commands have none."""
    words = iter(shlex.split(command))
    values: dict[str, list[str]] = {"-e": [], "--given": []}
    for word in words:
        if word in values:
            values[word].append(next(words))
    if not values["-e"]:
        return None
    return Case(program=values["-e"][0], givens=", ".join(values["--given"]), semantics=EVERY)
