"""How one case bears on a claim, and the second opinion without which nothing is refuted."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

from grammars.support.budget import OutOfBudget
from grammars.terms.trees import Value, brief
from semantics.logic.session import Session
from semantics.runtime import engines, running
from semantics.runtime.running import Run

# The engines to ask, in turn. Only the reference does not share the compiled code of functions,
# but it is too slow for the many failures that are merely counted.
THOROUGH, QUICK = ("kanren", "search", "compiled"), ("search", "compiled")
_SECONDS_FOR_THE_REFERENCE = 2.0  # it ends small cases at once, and large ones hardly ever


@dataclass(frozen=True)
class Observation:
    """What a case shows.

    `vacuous`: it does not meet the premises, and says nothing.
    `suspect`: it may fail, but that is not certain, as when one side has not ended.
    `fault`: two engines disagree on it, which says nothing about the language.
    """

    outcome: Literal["holds", "fails", "vacuous", "undecided", "suspect", "fault"]
    has_result: bool = False
    sides: dict[str, Run] = field(default_factory=dict)
    ground: str = ""  # why it has this outcome, where that is not plain
    witnesses: dict[str, Value] = field(default_factory=dict)
    engines: tuple[str, ...] = ()  # the two that disagree


def confirmed(
    first: Observation,
    observe: Callable[[Session], Observation],
    session: Session,
    others: Sequence[str] = THOROUGH,
) -> Observation:
    """A failure that was seen in `session` stays one only if another engine sees it too."""
    own = engines.name_of(session)
    for name in [name for name in others if name != own]:
        seconds = session.seconds_left / 2
        if name == "kanren":
            seconds = min(seconds, _SECONDS_FOR_THE_REFERENCE)
        other = engines.new_session(name, max(seconds, 0))
        other.end_with(session)
        try:
            with other.active():
                second = observe(other)
        except OutOfBudget:
            continue
        if difference := _difference(first, second, own, name):
            ground = f"a fault of the workbench, and not of the language: {difference}"
            return replace(first, outcome="fault", ground=ground, engines=(own, name))
        if second.outcome == "fails":
            return first
    ground = f"it fails on the {own} engine, but no second engine ended in time to confirm that"
    return replace(first, outcome="suspect", ground=ground)


def _difference(first: Observation, second: Observation, one: str, other: str) -> str:
    for side, run in first.sides.items():
        if side in second.sides and running.agreement([run, second.sides[side]]) is False:
            these, those = (
                " or ".join(map(brief, found.results)) or "no result"
                for found in (run, second.sides[side])
            )
            return f"`{side}` gives {these} on the {one} engine and {those} on {other}"
    if second.outcome in ("holds", "vacuous"):
        return f"this case fails on the {one} engine and not on {other}"
    return ""
