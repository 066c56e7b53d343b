"""Brent's method: finds that a run has come round again, remembering one state."""

from __future__ import annotations

from collections.abc import Callable

from grammars.terms.trees import Node, Value, digest, equal, make_tuple
from lambda_machine.core.values import identical
from semantics.logic.session import Answer, Session

_STEPS_BETWEEN_CHECKS = 16  # a check hashes the state, which costs more than most steps


class Cycles:
    """Watches the states of one run that makes no choices."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self._saved: tuple[Node, Callable[[], Value] | None] | None = None
        self._steps, self._next_save = 0, _STEPS_BETWEEN_CHECKS

    def is_closed_by(self, state: Answer, whole: Callable[[], Value] | None = None) -> bool:
        """Whether the run has been in this state before. It may take some laps to notice.

        `whole` gives what was set aside. That is compared last, since it costs its depth.
        """
        self._steps += 1
        if self._steps % _STEPS_BETWEEN_CHECKS:
            return False
        key = make_tuple(*state)
        if self._saved is not None:
            earlier, around = self._saved
            if digest(key) == digest(earlier):
                is_same = identical if self._session.sees_names else equal
                if is_same(key, earlier) and is_same(*[f() if f else 0 for f in (whole, around)]):
                    return True
        if self._steps >= self._next_save:
            self._saved, self._next_save = (key, whole), 2 * self._next_save
        return False
