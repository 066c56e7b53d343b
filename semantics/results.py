"""What the Python API returns. Values in them are plain Python values, or terms."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any


class Stuck(Exception):
    """A program has no result. The text says why."""


@dataclass(frozen=True)
class Outcome:
    """`status` is "ok", "stuck" or "undecided". An undecided run may have found some results."""

    status: str
    results: list[Any]
    message: str
    seconds: float


class Answers(list[dict[str, Any]]):
    """The answers to a query, each from the names of its unknowns to their values.

    `complete` is true only if the search was exhausted. `message` says why it was not, or why
    there is no answer.
    """

    def __init__(self, answers: Iterable[dict[str, Any]], complete: bool, message: str) -> None:
        super().__init__(answers)
        self.complete, self.message = complete, message

    @property
    def answers(self) -> list[dict[str, Any]]:
        return list(self)


@dataclass(frozen=True)
class Claim:
    """`verdict` is "proved", "tested", "inconclusive" or "refuted"."""

    claim: str
    verdict: str
    cases: int
    counterexample: dict[str, Any] | None
    message: str


@dataclass(frozen=True)
class Report:
    """`verdict` is the worst of its claims'. As a string it is what `semantics check` prints."""

    verdict: str
    claims: list[Claim]
    _text: str = field(repr=False, compare=False)

    def __str__(self) -> str:
        return self._text


@dataclass(frozen=True)
class Round:
    """`result` is None if the round has none, and `message` then says why."""

    variant: int | str
    result: Any
    message: str


@dataclass(frozen=True)
class Finding:
    """`severity` is "error", "warning" or "info"."""

    severity: str
    message: str
    line: int | None
