"""What the Python API returns. Values in them are plain Python values, or terms."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from textwrap import dedent
from typing import TYPE_CHECKING, Any

from grammars.support.output import visible

if TYPE_CHECKING:
    from semantics.render.derivation_layout import Picture


class Stuck(Exception):
    """A program has no result. The text says why."""


@dataclass(frozen=True)
class Outcome:
    """All that a run came to.

    `status` is "ok", "stuck" or "undecided". An undecided run may have found some results.
    """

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

    def _repr_html_(self) -> str:
        from semantics.render import jupyter

        return jupyter.answers(self, self.complete, self.message)


class Derivation:
    """The proof trees of a run. As a string it is what `semantics derive` prints."""

    def __init__(self, picture: Picture, results: list[Any]) -> None:
        self._picture, self.results = picture, results

    def __str__(self) -> str:
        from semantics.render import derivation_text

        return visible(derivation_text.draw(self._picture))

    __repr__ = __str__

    def latex(self) -> str:
        """A whole document."""
        from semantics.render import derivation_latex

        return derivation_latex.draw(self._picture)

    def html(self) -> str:
        """A whole page, which needs no other file."""
        from semantics.render import as_html

        return visible(as_html.proof_page(self._picture))

    def _repr_html_(self) -> str:
        from semantics.render import as_html

        return visible(as_html.fragment(as_html.proofs(self._picture)))


@dataclass(frozen=True)
class Claim:
    """One checked claim. `verdict` is "proved", "tested", "inconclusive" or "refuted"."""

    claim: str
    verdict: str
    cases: int
    counterexample: dict[str, Any] | None
    message: str
    suspect: dict[str, Any] | None = None  # a case that may fail, which left it inconclusive


@dataclass(frozen=True)
class Report:
    """The claims of a check. As a string it is what `semantics check` prints.

    `verdict` is the worst of its claims'.
    """

    verdict: str
    claims: list[Claim]
    _text: str = field(repr=False, compare=False)

    def __str__(self) -> str:
        return visible(self._text)

    def _repr_html_(self) -> str | None:
        from semantics.render import jupyter

        # In the text, a claim is one line at the margin, with its details indented below.
        details = [dedent(part.partition("\n")[2]) for part in re.split(r"\n(?=\S)", self._text)]
        rows = [(c.verdict, c.claim, text) for c, text in zip(self.claims, details, strict=False)]
        return jupyter.report(rows) if rows else None


@dataclass(frozen=True)
class Round:
    """One run of `adapt`. `result` is None if it has none, and `message` then says why."""

    variant: int | str
    result: Any
    message: str


@dataclass(frozen=True)
class Finding:
    """One thing that lint reports. `severity` is "error", "warning" or "info"."""

    severity: str
    message: str
    line: int | None
