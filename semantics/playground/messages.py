"""What the page asks, and what it is told. Both travel as JSON."""

from __future__ import annotations

import os
from dataclasses import dataclass
from typing import Literal, NotRequired, TypedDict

from grammars.support.source import Diagnostic, Source, from_text
from semantics.notation import catalog

FOLDER = next(iter(catalog.bundled().values())).parent  # where a spec's imports are found
SPEC = "spec.sem"  # what messages call the text in the editor
EVERY = "*"  # in place of a semantics: run them all, and compare them


@dataclass(frozen=True)
class Request:
    """One job, with the state of the page. Any text in it may have come from a stranger's link."""

    action: str
    spec: str
    variant: str = ""
    semantics: str = ""
    is_query: bool = False
    text: str = ""  # the program, or the goals
    givens: str = ""
    steps: tuple[int, ...] = ()  # the choice that was taken at each state, from 1
    seconds: float = 10.0
    cases: int | None = None  # for each claim of `check`

    @property
    def source(self) -> Source:
        return from_text("<query>" if self.is_query else "<program>", self.text)

    @property
    def using(self) -> str | None:
        """The one semantics that was chosen, if any."""
        return None if self.semantics in ("", EVERY) else self.semantics


class Mark(TypedDict):
    """A mistake or a warning. `start` and `end` are a line and a column, in code points from 1."""

    severity: str
    message: str
    hint: str
    file: NotRequired[str]
    start: NotRequired[tuple[int, int]]
    end: NotRequired[tuple[int, int]]


class Block(TypedDict):
    """A piece of output. A `page` is HTML, and every other kind is plain text."""

    kind: Literal["output", "remark", "error", "page"]
    text: str


class Example(TypedDict):
    """A program with its givens."""

    program: str
    givens: str


class Case(Example):
    """A counterexample, as a run that the page can make."""

    semantics: str


class Claim(TypedDict):
    """One entry of the report of `check`."""

    verdict: str
    title: str
    details: str
    case: Case | None


class Outline(TypedDict):
    """What a language offers to choose from."""

    name: str
    variants: list[str]
    semantics: list[str]
    views: list[str]
    givens: list[str]
    judgments: list[str]  # each as a query
    examples: list[Example]


class State(TypedDict):
    """A state of a reduction with the rules that led to it, in pieces of text that may be new."""

    rules: str
    pieces: list[tuple[str, bool]]


class Walk(TypedDict):
    """The last states of a reduction, and those that may come next."""

    semantics: str
    steps: list[int]
    states: list[State]
    choices: list[State]
    more_choices: int
    whole: str  # the last state, if `states` has only its changes
    why: str  # no rule applies
    derivation: str  # of the last step, as a page


class Reply(TypedDict, total=False):
    """`status` is a command's exit status. `needs` names a module to load before asking again."""

    status: int
    blocks: list[Block]
    marks: list[Mark]
    outline: Outline
    claims: list[Claim]
    walk: Walk
    needs: str


def local(text: str) -> str:
    """Without the folder of the bundled languages, which means nothing to a reader of the page."""
    return text.replace(f"{FOLDER}{os.sep}", "")


def mark(found: Diagnostic) -> Mark:
    shown = Mark(severity=found.severity, message=local(found.message), hint=local(found.hint))
    if (span := found.span) is not None:
        shown["file"] = span.source.name
        shown["start"], shown["end"] = map(span.source.position, (span.start, span.end))
    return shown
