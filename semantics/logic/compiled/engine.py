"""The compiled engine: relations whose inputs are known, as functions of the lambda machine.

Data. A `Mode` is a relation and which of its arguments are known. `modes.py` turns each clause
into steps, `decision_tree.py` merges those into one term, and the lambda machine compiles it. The
code of each mode, or the reason why it has none, is kept with the relation.

Invariants.
- It sits in front of the search engine, and gives all the answers of a call or none of them: one
  answer, no answer, or None, which leaves the call to search.
- Code takes and gives values with no unknowns, and binds nothing. So a call can be dropped at any
  moment and made again by search.
- A relation that it has declined stays with search for the rest of the session.

Shortcuts, and why they change no answer.
- Goals run in an order in which each has its inputs. The order of goals never changes the answers.
- A call returns one value. Every rule that may apply is followed, and if two results differ, or
  the call goes round in a circle, the code raises `NeedsSearch`.
- A failure means no answer, since every rule that might apply has then failed. So a rule with
  `otherwise` runs when the code of the rules before it fails.
- An endless rule would hide its rival's answer, and an output is computed before it is compared.
  Such code may not end where search does, so search has short trials, and takes over if one ends.
- Code is specialized to its inputs only for that call, and the thresholds for compiling and for
  specializing choose only between ways to the same answer.
"""

from __future__ import annotations

import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass

from grammars.support.budget import OutOfBudget
from grammars.terms.trees import Node, Unknown, Value, is_ground, tuple_constructor
from lambda_machine.compiler.driver import Compiler, Entry
from lambda_machine.compiler.ir import Alternative, Cases, FunctionDef, NeedsSearch
from lambda_machine.core.errors import Failure, literal
from lambda_machine.core.patterns import covering
from lambda_machine.core.terms import Build, Call, Const, Name, Prim, Term, free_names, subterms
from lambda_machine.syntax.parser import tuple_term
from semantics.logic.clauses import Clause, Invoke, Relation, per_relation
from semantics.logic.compiled.decision_tree import Decisions
from semantics.logic.compiled.layers import tree_or_layers
from semantics.logic.compiled.modes import (
    Mode,
    Names,
    Scheduler,
    Unmoded,
    UnmodedIn,
    forwards,
    intended,
)
from semantics.logic.refocusing import refocusing
from semantics.logic.renaming import renamed
from semantics.logic.session import STEPS_BEFORE_SPECIALIZING, Answer, Session, Undecidable

_PATIENCE_OF_A_QUERY = 200_000  # steps; a query is more often endless on one branch than long
_SECONDS_BEFORE_A_TRIAL = 0.25  # most runs are over by then, and pay nothing
_SHARE_OF_A_TRIAL = 0.02  # of the time so far; as the gaps double, all trials cost twice this


@dataclass
class Compiled:
    """One mode of one relation, with all that it calls."""

    name: str
    definitions: Mapping[str, FunctionDef]
    compiler: Compiler
    entries: Mapping[str, Entry]
    has_rivals: bool  # it makes a call while another rule may still apply
    speculates: bool  # it may do work that a known output would have spared search


class _Translation:
    """Turns a mode, and all the modes that it calls, into functions of the lambda machine."""

    def __init__(self) -> None:
        self.definitions: dict[str, FunctionDef] = {}
        self.names: dict[Mode, str] = {}
        self.has_rivals = self.speculates = False

    def name(self, mode: Mode) -> str:
        relation = mode.relation
        self.definitions |= relation.definitions or {}
        if relation.evaluate is not None and mode == forwards(relation):
            return relation.name
        if mode not in self.names:
            name = self.names[mode] = f"{relation.name}#m{len(self.names)}"
            try:
                self.definitions[name] = (
                    self._steps(name, relation) if relation.closure else self._rules(name, mode)
                )
            except Unmoded as reason:
                if isinstance(reason, UnmodedIn) or not any(c.name for c in relation.clauses):
                    raise
                raise UnmodedIn(f"in `{relation.name}`, {reason}") from None
        return self.names[mode]

    def _rules(self, name: str, mode: Mode) -> FunctionDef:
        relation, names = mode.relation, Names()
        if relation.foreign is not None or relation.applies is not None:
            raise Unmoded("it has no rules")
        parameters = []
        for index in (index for index, is_known in enumerate(mode.known) if is_known):
            heads = [(c, c.head[index]) for c in relation.clauses]
            patterns = [
                Name(t.name, c.sorts[t.name]) if isinstance(t, Name) else t for c, t in heads
            ]
            label = next((p.name for p in patterns if isinstance(p, Name)), "term")
            parameters.append(Name(names.of(index, label), covering(patterns)))
        decisions = Decisions(f"no rule of `{literal(relation.name)}` applies")
        # In any other mode, each `otherwise` is the search that its clause starts with.
        tiers = relation.tiers if mode == intended(relation) else []
        trees: list[Term] = []
        for clauses in tiers or [tuple(relation.clauses)]:
            schedulers = [Scheduler(clause, mode, names, self.name) for clause in clauses]
            tree = tree_or_layers(decisions, [each.schedule(parameters) for each in schedulers])
            if trees and any(isinstance(term, Call) for term in subterms(tree)):
                # It may repeat earlier calls. In a function of its own, that is noticed.
                own = f"{name}#tier{len(trees)}"
                self.definitions[own] = FunctionDef(
                    own, tuple(parameters), tree, None, is_relation=True
                )
                tree = Call(own, tuple(Name(parameter.name) for parameter in parameters))
            trees.append(tree)
            self.speculates |= any(scheduler.speculates for scheduler in schedulers)
        body = _first_of(trees, decisions.complaint)
        self.has_rivals |= decisions.has_rivals
        return FunctionDef(name, tuple(parameters), body, None, is_relation=not relation.waits)

    def _steps(self, name: str, relation: Relation) -> FunctionDef:
        closure = relation.closure
        assert closure is not None
        if not closure.to_the_end:
            raise UnmodedIn(f"`{relation.name}` gives every state on the way")
        inputs = [Name(f"state#{index}") for index in range(relation.inputs)]
        after: list[Term] = [
            Name(f"next#{index}") for index in range(relation.arity - relation.inputs)
        ]
        step = Call(self.name(forwards(closure.step)), tuple(inputs))
        shortcut = refocusing(closure)
        loop = name if shortcut is None else f"{name}#loop"
        again = Call(loop, (*inputs[: closure.fixed], *after))
        go_on = Alternative((), ((tuple_term(after), step),), again)
        stop = Alternative((), (), tuple_term([*inputs[closure.fixed :]]))
        body = Cases((), (go_on, stop), "")
        if shortcut is not None:
            self.definitions[loop] = FunctionDef(loop, tuple(inputs), body, None, is_relation=True)
            later = Build(tuple_constructor(len(after)), tuple(after))
            skip = (later, Prim(shortcut.primitive, tuple(inputs)))
            body = Cases((), (Alternative((), (skip,), again),), "")
        return FunctionDef(name, tuple(inputs), body, None, is_relation=True)


def _first_of(trees: Sequence[Term], complaint: str) -> Term:
    """The value of the first of these terms that does not fail."""
    *earlier, last = trees
    result = Name("result#tier")
    tries = [Alternative((), ((result, tree),), result) for tree in earlier]
    return Cases((), (*tries, Alternative((), (), last)), complaint) if tries else last


@per_relation
def _code(relation: Relation) -> dict[Mode, Compiled | Unmoded]:
    return {}


def compiled(mode: Mode) -> Compiled | Unmoded:
    """The code of a mode, or why it has none. Either is kept."""
    code = _code(mode.relation)
    if mode not in code:
        try:
            translation = _Translation()
            name = translation.name(mode)
            compiler = Compiler(translation.definitions, [name])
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
        except SyntaxError:  # Python allows only so many blocks inside each other
            code[mode] = Unmoded("its rules are nested too deep")
    return code[mode]


def obstacles(modes: Sequence[Mode]) -> dict[Mode, Unmoded]:
    """Why some of these modes have no translation. It writes no code, and so is quick."""
    found, translation = {}, _Translation()
    for mode in modes:
        known = dict(translation.names)
        try:
            translation.name(mode)
        except Unmoded as reason:
            found[mode], translation.names = reason.with_traceback(None), known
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
    specializes_after: int | None,
) -> list[Answer] | None:
    """No answer or one, for the arguments after the inputs, which are known. None: search.

    If no argument holds an unknown, they all count as inputs.
    """
    computing, checking = _modes(relation)
    is_check = len(args) > relation.inputs and checking is not None and all(map(is_ground, args))
    code, on_check = compiled(checking if is_check and checking else computing), session.on_check
    try:
        if isinstance(code, Unmoded):
            raise NeedsSearch
        inputs = args if is_check else args[: relation.inputs]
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
        session.searched.add(relation)
        return None
    finally:
        session.on_check = on_check
    if is_check:
        return [tuple(args[relation.inputs :])]
    if relation.arity - relation.inputs == 1:
        return [(result,)]
    assert type(result) is Node
    return [result.args]


def _run(
    session: Session,
    code: Compiled,
    inputs: Sequence[Value],
    is_query: bool,
    specializes_after: int | None,
) -> Value:
    """Run the code, and start again with specialized code if the run is long."""
    entry: Entry = code.entries[code.name]
    if specializes_after is not None and not session.is_accelerating:
        steps = specializes_after
        if not steps and session.has_specialized:
            steps = STEPS_BEFORE_SPECIALIZING
        session.has_specialized = True
        if steps:
            try:
                return _within(session, entry, inputs, steps, None)
            except _OutOfPatience:
                pass
        from lambda_machine.specializer import specialize

        special = specialize(code.compiler, code.entries, code.name, inputs)
        entry = entry if special is None else special.load()
    if not code.has_rivals or session.is_accelerating:
        return _within(session, entry, inputs, None, None)
    # An endless rule would hide the answer of its rival, which search would find.
    return _within(
        session,
        entry,
        inputs,
        _PATIENCE_OF_A_QUERY if is_query else None,
        session.seconds_left / 2,
    )


class _Trials:
    """Now and then, search has a short try at the call, and takes it over if it gets anywhere.

    Compiled code follows every rule to its end, and computes an output before it compares it. So
    it may run for ever on a call that search would settle at once.
    """

    def __init__(self, session: Session, relation: Relation, args: Sequence[Value]) -> None:
        self.session, self.relation, self.args = session, relation, args
        self.outer, self.started = session.on_check, time.monotonic()
        self.next_trial = _SECONDS_BEFORE_A_TRIAL

    def look(self) -> None:
        if self.outer is not None:
            self.outer()
        if (elapsed := time.monotonic() - self.started) > self.next_trial:
            self.next_trial = 2 * elapsed
            trial = self.session.within(seconds=_SHARE_OF_A_TRIAL * elapsed)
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
    entry: Entry,
    inputs: Sequence[Value],
    steps: int | None,
    seconds_to_keep: float | None,
) -> Value:
    """Run compiled code for at most some steps, or until only some seconds are left."""
    outer, was_accelerating = session.on_check, session.is_accelerating
    last_step = None if steps is None else session.steps + steps

    def look() -> None:
        if outer is not None:
            outer()
        if last_step is not None and session.steps > last_step:
            raise _OutOfPatience
        if seconds_to_keep is not None and session.seconds_left < seconds_to_keep:
            raise _OutOfPatience

    session.on_check, session.is_accelerating = look, True
    try:
        return entry(session, inputs)
    finally:
        session.on_check, session.is_accelerating = outer, was_accelerating
