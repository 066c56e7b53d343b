"""A reduction that is stepped through by clicking, with the REPL's stepper.

The page holds the choices that were taken, and sends them all each time. So a link or a new worker
gets to the same state, and the steps that are kept here only save time.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from functools import cached_property

from grammars.support import budget
from grammars.support.budget import OutOfBudget
from grammars.support.output import visible
from grammars.terms.trees import make_tuple
from semantics.cli.repl.stepper import Stepper
from semantics.logic.search.tracing import Step
from semantics.logic.session import Session
from semantics.playground.messages import State, Walk
from semantics.render import as_html, as_text, steps
from semantics.runtime import engines, traces
from semantics.runtime.model import LoadedLanguage

_STATES_SHOWN = 30  # the last ones; each costs a search for all its rules
_CHOICES_SHOWN = 50
_ROOM_FOR_A_STATE = 1000  # in parts: about a screen
_STEPS_AT_ONCE = 1000  # as many as `trace` takes
_SHARE_FOR_STEPPING = 0.6  # of the time; the rest is for showing where the steps led
_WORD = re.compile(r"\w+|\s+|.")


class _Move:
    """A step, and its number among the choices."""

    def __init__(self, model: LoadedLanguage, number: int, step: Step) -> None:
        self.model, self.number, self.step = model, number, step

    @cached_property
    def shown(self) -> State:
        """The new state with what is new in it, or if it is large, only the changes."""
        rules = steps.label(traces.with_all_rules(self.step))
        if (changes := steps.changes_if_large(self.model, self.step)) is not None:
            return State(rules=rules, pieces=[(visible("\n".join(changes)), False)])
        return State(rules=rules, pieces=[piece for piece in _with_news(self.step) if piece[0]])


def _with_news(step: Step) -> Iterator[tuple[str, bool]]:
    """The state after a step. In each slot, the shortest stretch that holds its changes is new."""
    rest = visible(steps.state_text(step.target))
    for slots in zip(step.source, step.target, strict=True):
        old, new = (_WORD.findall(visible(as_text.value(slot))) for slot in slots)
        if new and "".join(new) in rest:
            lead, _, rest = rest.partition("".join(new))
            start = _alike(old, new)
            end = len(new) - _alike(old[start:][::-1], new[start:][::-1])
            yield lead + "".join(new[:start]), False
            yield "".join(new[start:end]), True
            yield "".join(new[end:]), False
    yield rest, False


def _alike(left: Sequence[object], right: Sequence[object]) -> int:
    """The length of their common start."""
    pairs = enumerate(zip(left, right, strict=False))
    return next((index for index, (a, b) in pairs if a != b), min(len(left), len(right)))


def _session(share: float = 1) -> Session:
    return engines.new_session(None, budget.current().seconds_left * share)


class Reduction:
    """The steps taken from a first state, under the semantics of this name."""

    def __init__(self, model: LoadedLanguage, semantics: str, stepper: Stepper) -> None:
        self._model, self._semantics, self._stepper = model, semantics, stepper
        self._moves: list[_Move] = []

    def follow(self, numbers: Sequence[int], goes_on: bool) -> str:
        """Take these choices, and perhaps go on while there is one way. Says why it ended early."""
        kept = _alike(numbers, [move.number for move in self._moves])
        del self._moves[kept:], self._stepper.taken[kept:]
        session = _session(_SHARE_FOR_STEPPING)
        try:
            for number in numbers[kept:]:
                choices = self._stepper.choices(self._model, session)
                if not 1 <= number <= len(choices):
                    return f"step {len(self._moves) + 1:,} is not possible under these rules"
                self._take(number, choices[number - 1])
            return self._go_on(session) if goes_on else ""
        except OutOfBudget as limit:
            is_late = limit.limit is budget.Limit.TIME
            return "stopped here, since the time ran out" if is_late else str(limit)

    def _take(self, number: int, step: Step) -> None:
        self._moves.append(_Move(self._model, number, step))
        self._stepper.taken.append(step)

    def _go_on(self, session: Session) -> str:
        seen = {make_tuple(*self._stepper.state)}
        while len(choices := self._stepper.choices(self._model, session)) == 1:
            if len(seen) > _STEPS_AT_ONCE:
                return f"stopped after {_STEPS_AT_ONCE:,} more steps"
            self._take(1, choices[0])
            if (key := make_tuple(*self._stepper.state)) in seen:
                return "the steps go round in a cycle"
            seen.add(key)
        return ""

    def view(self) -> Walk:
        model, stepper, moves = self._model, self._stepper, self._moves[-_STATES_SHOWN:]
        first = moves[0].step.source if moves else stepper.start
        choices = stepper.choices(model, _session())
        offered = enumerate(choices[:_CHOICES_SHOWN], 1)
        is_large = moves and steps.changes_if_large(model, moves[-1].step) is not None
        return Walk(
            semantics=self._semantics,
            steps=[move.number for move in self._moves],
            states=[
                State(rules="", pieces=[(visible(steps.state_text(first)), False)]),
                *(move.shown for move in moves),
            ],
            choices=[_Move(model, number, step).shown for number, step in offered],
            more_choices=len(choices[_CHOICES_SHOWN:]),
            whole=visible(steps.state_text(stepper.state, _ROOM_FOR_A_STATE)) if is_large else "",
            why="" if choices else visible(stepper.why(model, _session())),
            derivation=as_html.proof_page(stepper.picture(model)) if moves else "",
        )
