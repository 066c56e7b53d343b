"""What the code of a relation with several answers needs while it runs (`answer_sets.py`).

Data. `Code` appends the answers of a call to a list. A table holds those of one call so far. The
tables that are being filled, or that were filled from one that still is, stand in `_open`, oldest
first. `_oldest` is the place of the oldest that the running call has read.

Invariants.
- Every answer in a table is an answer. A complete table has them all.
- A call that meets itself reads its answers so far. The oldest call of such a circle is run again
  until no table has grown, and only then are they complete. That is the least fixed point, since
  more answers of a premise can only give more answers of a rule. `otherwise` is the exception, and
  refuses to follow a table that is open.
- A rule's last call adds its answers to those of the rule, so it waits in `later` and takes no
  stack. Making it a second time would add nothing, so one that comes again is dropped.
"""

from __future__ import annotations

import sys
from collections.abc import Callable, Hashable
from typing import TypeAlias

from lambda_machine.compiler.ir import NeedsSearch
from semantics.logic.cycle_detection import Cycles
from semantics.logic.renaming import ground_key
from semantics.logic.session import Answer, Session

Code: TypeAlias = Callable[[Session, "Tables", list[Answer], Answer], None]

# Repeats are looked for among more answers than this. Finding none costs more than they would, so
# then the number doubles, up to the second; finding many sets it back.
_FEW_ANSWERS, _MANY_ANSWERS = 4, 256
_MAX_REMEMBERED = 2**17  # calls; forgetting one only costs the work of making it again
_NONE = sys.maxsize


def distinct(session: Session, answers: list[Answer]) -> list[Answer]:
    if len(answers) < 2:
        return answers
    session.fuel -= len(answers)
    is_spelt, found = session.sees_names, dict[Hashable, Answer]()
    for answer in answers:
        found.setdefault(ground_key(answer, is_spelt), answer)
    return list(found.values())


class _Table:
    """The answers of one call. `place` is in `Tables._open`, or None while it is not there."""

    __slots__ = ("answers", "is_complete", "place")

    def __init__(self) -> None:
        self.answers: list[Answer] = []
        self.is_complete = False
        self.place: int | None = None


class Tables:
    """The tables of one call from search, and of all the calls beneath it."""

    def __init__(self, session: Session) -> None:
        self.session = session
        self.few = _FEW_ANSWERS
        self.later: list[tuple[Code, Answer]] = []
        self._tables: dict[tuple[Code, Hashable], _Table] = {}
        self._open: list[_Table] = []
        self._oldest = _NONE
        self._growth = 0  # how often a table has grown
        self._capacity = _MAX_REMEMBERED

    def fewer(self, answers: list[Answer]) -> list[Answer]:
        """Some answers without repeats, which would multiply the work of the goals after them."""
        found = distinct(self.session, answers)
        is_needed = 2 * len(found) <= len(answers)
        self.few = _FEW_ANSWERS if is_needed else min(2 * self.few, _MANY_ANSWERS)
        return found

    def require_complete(self) -> None:
        """Before a rule with `otherwise`, which must know that the others have no answer."""
        if self._oldest != _NONE:
            raise NeedsSearch

    def run(self, code: Code, args: Answer) -> list[Answer]:
        """The answers of a call, and of the last calls that it leaves. Some may come twice."""
        found: list[Answer] = []
        session, outer = self.session, self.later
        later = self.later = []
        code(session, self, found, args)
        if later:
            self._finish(later, found)
        self.later = outer
        return self.fewer(found) if len(found) > self.few else found

    def _finish(self, later: list[tuple[Code, Answer]], found: list[Answer]) -> None:
        """Calls are remembered only once there is a choice, so a plain loop needs no memory."""
        session, cycles = self.session, Cycles(self.session)
        while len(later) == 1:
            code, args = later.pop()
            if not cycles.is_closed_by((id(code), *args)):
                code(session, self, found, args)
        seen: set[tuple[Code, Hashable]] = set()
        while later:
            code, args = later.pop()
            if len(seen) == _MAX_REMEMBERED:
                seen.clear()
            count = len(seen)
            seen.add((code, ground_key(args, session.sees_names)))
            if len(seen) > count:
                code(session, self, found, args)

    def call(self, code: Code, args: Answer) -> list[Answer]:
        """As `run`, for a call that may have been made before, or may be inside itself."""
        key = code, ground_key(args, self.session.sees_names)
        if (table := self._tables.get(key)) is None:
            if len(self._tables) > self._capacity:
                self._tables = {k: t for k, t in self._tables.items() if not t.is_complete}
                self._capacity = 2 * len(self._tables) + _MAX_REMEMBERED
            table = self._tables[key] = _Table()
        if table.place is not None:
            self._oldest = min(self._oldest, table.place)
        elif not table.is_complete:
            self._fill(table, code, args)
        return table.answers

    def _fill(self, table: _Table, code: Code, args: Answer) -> None:
        outer = self._oldest
        place = table.place = len(self._open)
        self._open.append(table)
        while True:
            self._oldest, growth = _NONE, self._growth
            answers = self.run(code, args)
            if self._oldest != _NONE or table.answers:  # only in a circle must growth be exact
                answers = distinct(self.session, table.answers + answers)
            if len(answers) > len(table.answers):
                table.answers, self._growth = answers, self._growth + 1
            if self._oldest < place:  # an older call will run it again
                self._oldest = min(self._oldest, outer)
                return
            is_complete = self._oldest == _NONE or self._growth == growth
            for each in self._open[place:]:
                each.place, each.is_complete = None, is_complete
            del self._open[place:]
            if is_complete:
                self._oldest = outer
                return
            table.place = place
            self._open.append(table)
