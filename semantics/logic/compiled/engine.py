"""The compiled engine: relations whose inputs are known, as plain Python.

Data. A `Mode` is a relation and which of its arguments are known. `scheduling.py` turns each clause
into steps. For a call with one answer, `decision_tree.py` merges those into one term, and the
lambda machine compiles it. For one with several, `answer_sets.py` writes code that lists them. The
code of each mode, or the reason why it has none, is kept with the relation.

Invariants.
- It sits in front of the search engine, and gives all the answers of a call, or else None, which
  leaves the call to search.
- Code takes and gives values with no unknowns, and binds nothing. So a call can be dropped at any
  moment and made again by search.
- Code that has declined a relation is not asked again for the rest of the session.

Shortcuts, and why they change no answer.
- Goals run in an order in which each has its inputs. The order of goals never changes the answers.
- The first code returns one value. Every rule that may apply is followed, and if two results
  differ, or the call goes round in a circle, it raises `NeedsSearch`.
- A failure means no answer, since every rule that might apply has then failed. So a rule with
  `otherwise` runs when the code of the rules before it fails.
- An endless rule would hide its rival's answer, and an output is computed before it is compared.
  Such code may not end where search does, so search has short trials, and takes over if one ends.
- The answers of a call may be endless, or far more than are wanted. So the code that lists them has
  only the caller's `Patience`, and then search takes a turn.
- Code is specialized to its inputs only for that call, and the thresholds for compiling and for
  specializing choose only between ways to the same answer.
"""

from __future__ import annotations

import sys
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

from grammars.support.budget import OutOfBudget
from grammars.terms.trees import Node, Unknown, Value, is_ground, subvalues
from lambda_machine.compiler.driver import Compiler, Entry
from lambda_machine.compiler.ir import FunctionDef, NeedsSearch
from lambda_machine.core.errors import Failure, literal
from lambda_machine.core.terms import Const, Name, Term, free_names
from semantics.logic.clauses import Clause, Invoke, Relation, per_relation
from semantics.logic.compiled.modes import Mode, Unmoded, forwards, intended
from semantics.logic.compiled.subsearches import with_direct_calls
from semantics.logic.compiled.tables import Code, Tables, distinct
from semantics.logic.compiled.translation import AnswerSets, Functions, is_listable
from semantics.logic.renaming import renamed
from semantics.logic.session import (
    STEPS_BEFORE_SPECIALIZING,
    Answer,
    Lister,
    Patience,
    Session,
    Undecidable,
)

T = TypeVar("T")
# Nodes. Specializing takes longer the larger a program is, so between these sizes it waits longer.
_SMALL_PROGRAM, _LARGE_PROGRAM = 200, 5000
# A step of the specializer takes as long as so many of compiled code. A small program needs no more
# than the free ones, which take about a tenth of a second.
_STEPS_FOR_ONE_OF_WORK, _FREE_WORK = 20, 8000
_LONGER_EACH_TIME = 4  # so all the runs that were dropped cost a third more than the last of them
_PATIENCE_OF_A_QUERY = 200_000  # steps; a query is more often endless on one branch than long
_STEPS_BEFORE_A_TRIAL = 250_000  # most runs are over by then, and pay nothing
# A step of search takes ten times as long. As the gaps double, all trials cost twice the last.
_STEPS_FOR_ONE_OF_A_TRIAL = 500
_STEPS_FOR_A_PART = 200  # of the arguments, before a trial may walk them all
# What Python's compiler raises for code that has too many blocks inside each other.
_TOO_DEEP = SyntaxError, RecursionError, MemoryError


@dataclass
class Compiled:
    """One mode of one relation, with all that it calls."""

    name: str
    definitions: Mapping[str, FunctionDef]
    compiler: Compiler
    entries: Mapping[str, Entry]
    has_rivals: bool  # it makes a call while another rule may still apply
    speculates: bool  # it may do work that a known output would have spared search


@per_relation
def _code(relation: Relation) -> dict[Mode, Compiled | Unmoded]:
    return {}


def compiled(mode: Mode) -> Compiled | Unmoded:
    """The code of a mode, or why it has none. Either is kept."""
    code = _code(mode.relation)
    if mode not in code:
        try:
            translation = Functions()
            name = translation.name(mode)
            compiler = Compiler(with_direct_calls(translation, name), [name])
            entries = {other: entry for other, (entry, _) in compiler.load().items()}
            code[mode] = Compiled(
                name,
                translation.definitions,
                compiler,
                entries,
                translation.has_rivals,
                translation.speculates,
            )
        except Unmoded as reason:
            code[mode] = reason.with_traceback(None)
        except _TOO_DEEP:
            code[mode] = Unmoded("its rules are nested too deep")
    return code[mode]


@per_relation
def _listers(relation: Relation) -> dict[Mode, Code | None]:
    return {}


def lister(mode: Mode) -> Code | None:
    """The code that lists the answers of a mode, if it could do more than `compiled`."""
    listers = _listers(mode.relation)
    if mode not in listers:
        listers[mode] = _new_lister(mode) if is_listable(mode) else None
    return listers[mode]


def _new_lister(mode: Mode) -> Code | None:
    if any(callee.closure for callee in mode.relation.reached):
        if isinstance(compiled(mode), Compiled) and Functions().is_single(mode):
            return None  # it would come to the same choice among the steps
    for lists_all in (False, True):  # a function may be nested too deep, but a listing never is
        try:
            name = (translation := AnswerSets(lists_all)).name(mode)
        except Unmoded:
            return None
        from semantics.logic.compiled.answer_sets import load

        with suppress(*_TOO_DEEP):
            return load(translation, name)
    return None


class _WithWalks(AnswerSets):
    """Takes `ARROW!` for compiled if its step is, since search adds little to that."""

    def callee(self, mode: Mode) -> str | None:
        closure = mode.relation.closure
        return super().callee(forwards(closure.step) if closure and closure.to_the_end else mode)


def obstacles(modes: Sequence[Mode]) -> dict[Mode, Unmoded]:
    """Why some of these modes have neither kind of code. It writes none, and so is quick."""
    found, translation = {}, _WithWalks(lists_all=True)
    for mode in modes:
        try:
            translation.callee(mode) or translation.functions.name(mode)
        except Unmoded as reason:
            found[mode] = reason.with_traceback(None)
    return found


class _OutOfPatience(Exception):
    """Compiled code has run for long enough, and the call is to be made in another way."""


@per_relation
def _modes(relation: Relation) -> tuple[Mode, Mode | None]:
    """The mode that computes its outputs, and the one that checks them, if it has one."""
    if relation.closure or (relation.tiers and intended(relation) == forwards(relation)):
        return forwards(relation), None
    return forwards(relation), Mode(relation, (True,) * relation.arity)


def answers(
    session: Session,
    relation: Relation,
    args: Sequence[Value],
    is_query: bool,
    patience: Patience | None,
    specializes_after: int | None,
) -> list[Answer] | None:
    """All the answers for the arguments after the inputs, which are known. None: search.

    If no argument holds an unknown, they all count as inputs.
    """
    mode, checking = _modes(relation)
    inputs = args
    if len(args) > relation.inputs:
        if checking is not None and all(map(is_ground, args)):
            mode = checking
        else:
            inputs = args[: relation.inputs]
    found = None
    if relation not in session.branching:
        found = _at_most_one(session, mode, args, inputs, is_query, specializes_after)
    if found is None and patience is not None and session.steps >= patience.resumes_at:
        found = listing(
            session, mode, patience, lambda code: distinct(session, code(tuple(inputs)))
        )
        if found == []:
            session.last_failure = Failure(f"no rule of `{literal(relation.name)}` applies")
    return [tuple(args[relation.inputs :])] if found and mode is checking else found


def _at_most_one(
    session: Session,
    mode: Mode,
    args: Sequence[Value],
    inputs: Sequence[Value],
    is_query: bool,
    specializes_after: int | None,
) -> list[Answer] | None:
    code, on_check, relation = compiled(mode), session.on_check, mode.relation
    try:
        if isinstance(code, Unmoded):
            raise NeedsSearch
        is_eager = code.has_rivals or code.speculates
        for output in args[len(inputs) :]:
            is_eager |= type(output) is not Unknown
        if is_eager and not session.is_accelerating:
            session.on_check = _Trials(session, relation, args).look
        result = _run(session, code, inputs, is_query, specializes_after)
    except Failure as failure:
        session.note(failure)
        session.last_failure = failure
        return []
    except (NeedsSearch, Undecidable, RecursionError, _OutOfPatience) as stop:
        if isinstance(stop, _OutOfPatience) and session.is_accelerating:
            raise  # only the outermost call has a patience to run out of
        session.branching.add(relation)
        return None
    finally:
        session.on_check = on_check
    if relation.arity - len(inputs) == 1:
        return [(result,)]
    assert type(result) is Node
    return [result.args]


def listing(
    session: Session, mode: Mode, patience: Patience, work: Callable[[Lister], T]
) -> T | None:
    """Do some work with the code that lists a mode's answers. None if that had to be dropped."""
    # Some of a limit is kept, for search to find what it can.
    steps = min(patience.steps, (session.max_steps - session.steps) // 2)
    stop = _OutOfPatience()
    try:
        if (code := lister(mode)) is None:
            raise NeedsSearch
        run = partial(Tables(session).run, code)
        return _within(session, lambda *_: work(run), (), steps, session.seconds_left / 2, stop)
    except (NeedsSearch, Undecidable, RecursionError):
        session.searched.add(mode.relation)
    except _OutOfPatience as error:
        if error is not stop:
            raise
        patience.run_out(session.steps)
    return None


def function(session: Session, relation: Relation) -> Entry | None:
    """Code that may be called with no trials around it."""
    code = compiled(forwards(relation))
    if isinstance(code, Unmoded) or (code.speculates and not session.is_accelerating):
        return None
    return code.entries[code.name]


def _run(
    session: Session,
    code: Compiled,
    inputs: Sequence[Value],
    is_query: bool,
    specializes_after: int | None,
) -> Value:
    """Run the code, and start again with specialized code if the run is long."""
    if specializes_after is None or session.is_accelerating:
        return _patiently(session, code, code.entries[code.name], inputs, is_query)
    steps = specializes_after or (STEPS_BEFORE_SPECIALIZING if session.has_specialized else 0)
    session.has_specialized = True
    switch = _Switch(session, code, inputs, steps, is_thrifty=bool(specializes_after))
    while True:
        session.on_check = switch.look
        try:
            if not steps:
                switch.look()
            return _patiently(session, code, code.entries[code.name], inputs, is_query)
        except _Specialized as better:
            entry = better.entry
        finally:
            session.on_check = switch.outer
        try:
            return _patiently(session, code, entry, inputs, is_query)
        except _TooDear:
            switch.put_off()


class _Specialized(Exception):
    """A run is to start again with this code."""

    def __init__(self, entry: Entry) -> None:
        self.entry = entry


class _TooDear(Exception):
    """Specializing has cost more than the run has so far."""


class _Switch:
    """Moves a run to specialized code, once it has taken some steps for each node of its inputs.

    What specializing costs shows only as it goes. So if it `is_thrifty`, it may take about as long
    as the run has, and is then put off. The functions that it has finished are kept.
    """

    def __init__(
        self, session: Session, code: Compiled, inputs: Sequence[Value], wait: int, is_thrifty: bool
    ) -> None:
        self.session, self.code, self.inputs, self.is_thrifty = session, code, inputs, is_thrifty
        self.outer, self.started, self.wait = session.on_check, session.steps, wait
        self.work, self.is_sized = 0, False
        self.entry: Entry | None = None

    @property
    def spent(self) -> int:
        return self.session.steps - self.started

    def look(self) -> None:
        if self.outer is not None:
            self.outer()
        if self.spent >= self.wait and not self.is_sized:
            size, self.is_sized = len(subvalues(*self.inputs, limit=_LARGE_PROGRAM)), True
            self.wait = self.wait * size // _SMALL_PROGRAM
        if self.spent < self.wait:
            return
        self.wait = sys.maxsize
        try:
            self.entry = self.entry or self._specialized()
        except _TooDear:
            self.put_off()
        if self.entry is not None:
            raise _Specialized(self.entry)

    def put_off(self) -> None:
        self.wait = _LONGER_EACH_TIME * self.spent

    def _specialized(self) -> Entry | None:
        from lambda_machine.specializer import specialize

        code = self.code
        special = specialize(code.compiler, code.entries, code.name, self.inputs, self._charge)
        return special.load() if special is not None and special.has_gained else None

    def _charge(self, work: int) -> None:
        self.work += work
        if self.is_thrifty and self.work > _FREE_WORK + self.spent // _STEPS_FOR_ONE_OF_WORK:
            raise _TooDear


def _patiently(
    session: Session, code: Compiled, entry: Entry, inputs: Sequence[Value], is_query: bool
) -> Value:
    if not code.has_rivals or session.is_accelerating:
        return _within(session, entry, inputs, None, None)
    # An endless rule would hide the answer of its rival, which search would find.
    steps = _PATIENCE_OF_A_QUERY if is_query else None
    return _within(session, entry, inputs, steps, session.seconds_left / 2)


class _Trials:
    """Now and then, search has a short try at the call, and takes it over if it gets anywhere.

    Compiled code follows every rule to its end, and computes an output before it compares it. So
    it may run for ever on a call that search would settle at once.
    """

    def __init__(self, session: Session, relation: Relation, args: Sequence[Value]) -> None:
        self.session, self.relation, self.args = session, relation, args
        self.outer, self.started = session.on_check, session.steps
        self.next_trial = _STEPS_BEFORE_A_TRIAL

    def look(self) -> None:
        if self.outer is not None:
            self.outer()
        if (spent := self.session.steps - self.started) > self.next_trial:
            self.next_trial = 2 * spent
            # A function that only walks an argument spends no steps, so its size counts too.
            affordable = spent // _STEPS_FOR_A_PART
            if len(subvalues(*self.args, limit=affordable)) >= affordable:
                return
            trial = self.session.within(steps=spent // _STEPS_FOR_ONE_OF_A_TRIAL)
            trial.accelerator = None
            with suppress(OutOfBudget, Undecidable), trial.active():
                trial.solve(_asking(self.relation, renamed(self.args)), (), 1)
                raise _OutOfPatience


def _asking(relation: Relation, args: Sequence[Value]) -> Relation:
    """A relation of no arguments that holds if this call does."""
    terms: list[Term] = [Const(arg) for arg in args]
    terms += [Name(f"output{index}") for index in range(len(args), relation.arity)]
    sorts = dict.fromkeys(free_names(*terms))
    return Relation("trial", 0, 0, clauses=[Clause((), (Invoke(relation, tuple(terms)),), sorts)])


def _within(
    session: Session,
    entry: Callable[[Session, Answer], T],
    inputs: Sequence[Value],
    steps: int | None,
    seconds_to_keep: float | None,
    stop: _OutOfPatience | type[_OutOfPatience] = _OutOfPatience,
) -> T:
    """Run compiled code for at most some steps, or until only some seconds are left."""
    outer, was_accelerating = session.on_check, session.is_accelerating
    last_step = None if steps is None else session.steps + steps

    def look() -> None:
        if outer is not None:
            outer()
        if last_step is not None and session.steps > last_step:
            raise stop
        if seconds_to_keep is not None and session.seconds_left < seconds_to_keep:
            raise stop

    session.on_check, session.is_accelerating = look, True
    try:
        return entry(session, tuple(inputs))
    finally:
        session.on_check, session.is_accelerating = outer, was_accelerating
