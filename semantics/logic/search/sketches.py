"""Races two ways to fill the holes of a query: narrowing, and trying terms in order of size.

Narrowing, the search itself, builds only what the rules ask for. That wins where a part of a term
shows in a part of the result, and loses where all depends on arithmetic or on substitution. There
it is far quicker to put whole terms in the holes, and run the query forwards.

Data. A *hole* is an unknown of the query that its goals only take as input.

Invariants.
- Only narrowing ends the race, so it alone decides whether the answers are complete. Trials may
  therefore skip any term, and give up on any run.
- Terms that pass a trial are handed to a search like narrowing's, and that gives the answers.
- The turns go by counted work and never by the clock, so a query always gives the same answers.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import replace
from heapq import heappop, heappush

from grammars.support.budget import Limit, OutOfBudget
from grammars.terms.trees import (
    Node,
    Unknown,
    Value,
    is_ground,
    substitute_unknowns,
    subvalues,
    unknowns,
    walk,
)
from lambda_machine.core.binder_patterns import binder_names, binders_in
from lambda_machine.core.sorts import INT, Built, Sort
from lambda_machine.core.terms import Build, Const, Name, free_names, subterms
from lambda_machine.core.values import Map
from semantics.logic.clauses import Clause, Equal, Invoke, Relation
from semantics.logic.enumeration import Row, Terms
from semantics.logic.renaming import Distinct
from semantics.logic.search import solving
from semantics.logic.search.engine import Search
from semantics.logic.search.machine import Args
from semantics.logic.session import Answer, Session, Undecidable

# Work is counted in steps of narrowing. These are what a trial and its steps take beside one.
_WORK_OF_A_TRIAL, _WORK_OF_A_SEARCHED_STEP, _WORK_OF_A_COMPILED_STEP = 1 / 3, 1 / 4, 1 / 30
_TURN = 64
_HEAD_START = 256  # most queries end sooner
# The trials' work over narrowing's. That has little to go by once it computes or guesses.
_SHARE, _SHARE_IF_UNGUIDED = 1 / 4, 6
# A trial may take a few times the usual steps. One that needs more is tried again with double.
_LEAST_ALLOWANCE, _TIMES_THE_USUAL, _RUNS_AVERAGED = 32, 4, 32
_SHARE_OF_RETRIES = 1 / 4  # of the trials' work, since most long runs are endless
_MOST_CALLS_SEEN, _MOST_PROBES = 200, 8  # each probe of a relation is a run for every term
_MOST_PARTS = 2000  # of the query, in which its names are looked for


def holes(query: Clause) -> list[int]:
    """The places of its holes. There are none unless one of them is for a term."""
    given = {name for binder in binders_in(*query.terms) for name in binder_names(binder)}
    for goal in query.body:
        if isinstance(goal, Equal):  # it defines a variable, or else takes a known term apart
            sides = [side for side in goal.args if isinstance(side, Name)][:1]
            results = goal.args if given & free_names(*sides).keys() or not sides else sides
        else:
            results = goal.args[goal.relation.inputs if isinstance(goal, Invoke) else -1 :]
        given |= free_names(*results).keys()
    sorts = {
        index: sort
        for index, term in enumerate(query.head)
        if isinstance(term, Name) and term.name not in given and (sort := query.sorts[term.name])
    }
    shapes = [shape for sort in sorts.values() for shape in sort.shapes]
    return list(sorts) if any(isinstance(shape, Built) for shape in shapes) else []


class Race:
    """A query's answers on demand, as `Search` gives them."""

    def __init__(self, session: Session, query: Relation, args: Args, places: list[int]) -> None:
        self.session, self.query, self.args, self.places = session, query, args, places
        self.narrowing = Search(session, solving.calling(query, args, args), backwards=True)
        self.narrowing.on_call = self._note
        self.has_invented = self.has_made_up_names = False
        self.was_tried = False  # whether the last answer came of a trial
        self._probes: dict[Relation, dict[Args, None]] = {}
        self._calls_seen = 0
        self._of_trials = Distinct(lambda: False)
        self._trials: _Trials | None = None
        self._passed: Search | None = None  # for the answers of the last terms that passed
        self._narrowed = self._tried = 0.0  # the work of each since its last answer
        self._head_start: float = _HEAD_START

    @property
    def done(self) -> bool:
        return self.narrowing.done

    @property
    def obstacle(self) -> str | None:
        return self.narrowing.obstacle

    def next(self, steps: int | None = None) -> Answer | None:
        session, narrowing, answer = self.session, self.narrowing, None
        until = None if steps is None else session.steps + steps
        while answer is None and not self.done and (until is None or session.steps < until):
            share = _SHARE_IF_UNGUIDED if narrowing.is_unguided else _SHARE
            before = session.steps
            self.was_tried = narrowing.has_invented and (
                self._tried < share * (self._narrowed - self._head_start)
            )
            if self.was_tried:
                if answer := self._try():
                    is_new = not narrowing.distinct.has(answer) and self._of_trials.add(answer)
                    answer = answer if is_new else None
                self._tried = 0 if answer else self._tried + session.steps - before
            else:
                answer = narrowing.next(_TURN)
                self._narrowed += session.steps - before
                if answer:  # the next may well take as long as all before it
                    self._head_start, self._narrowed = self._head_start + self._narrowed, 0
                answer = None if answer and self._of_trials.has(answer) else answer
        self.has_invented |= narrowing.has_invented
        self.has_made_up_names |= narrowing.has_made_up_names or self.was_tried
        return answer

    def _try(self) -> Answer | None:
        if self._trials is None:
            self.narrowing.on_call = None
            self._trials = _Trials(self.session, self.query, self.places, self._probes)
        if self._passed is None and (row := self._trials.next()) is not None:
            args = list(self.args)
            for place, term in zip(self.places, row, strict=True):
                args[place] = term
            start = solving.calling(self.query, args, args)
            self._passed = Search(self.session, start, backwards=True)
        if self._passed is None:
            return None
        answer = self._passed.next(_TURN)
        if answer is not None or self._passed.done:
            self._passed = None
        return answer

    def _note(self, relation: Relation, args: Args) -> None:
        """Keep what a call on a term has beside it, such as a state, to run other terms with."""
        if relation.subjects != (relation.key,) or relation.follows_lists:
            return
        self._calls_seen += 1
        if self._calls_seen == _MOST_CALLS_SEEN:
            self.narrowing.on_call = None
        others = [arg for i, arg in enumerate(args[: relation.inputs]) if i != relation.key]
        probes, parts = self._probes.setdefault(relation, {}), unknowns(*others)
        is_open = Unknown in map(type, map(walk, others))
        if len(probes) < _MOST_PROBES and not is_open and all(INT.within(p.sort) for p in parts):
            # A number that depends on a hole may be any, so a probe has different ones there.
            numbers = {part: 2 + (len(probes) + 3 * n) % 7 for n, part in enumerate(parts)}
            probes[tuple([substitute_unknowns(arg, numbers.__getitem__) for arg in others])] = None


class _Trials:
    """Runs a query forwards, on one row of terms after another."""

    def __init__(
        self,
        session: Session,
        query: Relation,
        places: Sequence[int],
        probes: dict[Relation, dict[Args, None]],
    ) -> None:
        (clause,) = query.clauses
        head = tuple([clause.head[place] for place in places])
        self.test = Relation("sketch", len(head), len(head), definitions=query.definitions)
        self.test.clauses.append(replace(clause, head=head))
        self.outer, self.session, self.probes = session, session.within(), probes
        sorts = [sort for name in free_names(*head) if (sort := clause.sorts[name])]
        self.rows = Terms(_names_in(clause), self._behaviour).rows(sorts)
        # A heap, by the next allowance times the row's number: so small terms get the most steps.
        self.late: list[tuple[int, int, Row, int]] = []
        self.count = self.ended = 0
        self.work = self.retried = 0.0
        self.usual_steps = 0.0  # of the recent trials that ended

    def next(self) -> Row | None:
        """Take a turn, which ends early if a row passes. The outer session pays for it."""
        start, found = self.work, None
        self.session.deadline = self.outer.deadline  # a dialogue moves it for each answer
        with self.session.active():
            while found is None and self.work < start + _TURN:
                if self.late and self.retried < _SHARE_OF_RETRIES * self.work:
                    before, found = self.work, self._passing(*heappop(self.late)[1:])
                    self.retried += self.work - before
                elif (row := next(self.rows, None)) is not None:
                    self.count += 1
                    found = self._passing(self.count, row, self._allowance)
                else:
                    self.work += _TURN
        self.outer.spend(int(self.work) - int(start))
        return found

    @property
    def _allowance(self) -> int:
        return _LEAST_ALLOWANCE + int(_TIMES_THE_USUAL * self.usual_steps)

    def _passing(self, number: int, row: Row, allowance: int) -> Row | None:
        start = self.session.steps
        if (answers := self._run(self.test, row, allowance)) is None:
            heappush(self.late, (allowance * number, number, row, 2 * allowance))
        else:
            self.ended = min(self.ended + 1, _RUNS_AVERAGED)
            self.usual_steps += (self.session.steps - start - self.usual_steps) / self.ended
        return row if answers else None

    def _run(self, relation: Relation, inputs: Args, allowance: int) -> list[Answer] | None:
        """Its first answer, if it has one. None if it takes too long."""
        session, start = self.session, self.session.steps
        session.max_steps = start + allowance
        session.check()
        try:
            return session.solve(relation, inputs, 1).answers
        except Undecidable:
            return []
        except OutOfBudget as stop:
            if stop.limit in (Limit.TIME, Limit.MEMORY):
                raise
            return None if stop.limit is Limit.STEPS else []
        finally:
            is_searched = session.searched or session.accelerator is None
            rate = _WORK_OF_A_SEARCHED_STEP if is_searched else _WORK_OF_A_COMPILED_STEP
            self.work += _WORK_OF_A_TRIAL + rate * (session.steps - start)
            # Compiled code may well run the next term, even if it has declined this one.
            session.searched.clear()
            session.branching.clear()

    def _behaviour(self, sort: Sort, term: Node) -> Hashable | None:
        """Its results in the calls that narrowing made. A failure tells nothing of a part."""
        results: list[Answer] = []
        for relation in self._observers(term):
            for others in self.probes[relation]:
                inputs = (*others[: relation.key], term, *others[relation.key :])
                answers = self._run(relation, inputs, self._allowance)
                if not answers or not all(map(is_ground, answers[0])):
                    return None
                results.append(answers[0])
        return tuple(results) or None

    def _observers(self, term: Node) -> Iterator[Relation]:
        for relation in self.probes:
            if any(type(p) is Build and p.operator is term.con for p in relation.key_patterns):
                yield relation


def _names_in(query: Clause) -> list[str]:
    constants = [term.value for term in subterms(*query.terms) if isinstance(term, Const)]
    found: list[Value] = subvalues(*constants, limit=_MOST_PARTS)
    found += [key for value in found if type(value) is Map for key in value.sorted_keys()]
    return list(dict.fromkeys(value for value in found if type(value) is str))
