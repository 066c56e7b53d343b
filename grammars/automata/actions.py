"""Adaptive actions: what a call of an adaptive function does to a machine."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple, TypeAlias

from grammars.automata.automaton import Automaton, Function, Pattern
from grammars.automata.transition_table import Machine
from grammars.automata.transitions import (
    CALLER,
    EMPTY,
    Call,
    Family,
    Symbol,
    Transition,
    instantiate,
    is_local,
)
from grammars.support.budget import Budget
from grammars.support.source import invalid

Binding: TypeAlias = dict[Symbol, Symbol]


class Edit(NamedTuple):
    """What the elementary actions of one call changed. Those with no effect are left out."""

    call: Call
    removed: tuple[Family, ...]
    added: tuple[Family, ...]


class _Body(NamedTuple):
    """A call whose initial calls are done."""

    call: Call
    function: Function
    arguments: Binding


def perform(
    automaton: Automaton,
    calls: Sequence[Call],
    machine: Machine,
    generated: int,
    budget: Budget,
    log: list[Edit] | None = None,
) -> tuple[Machine, int]:
    """The machine after the calls, and the new count of generated symbols."""
    # Functions may recurse without end, so the calls to come are a list and not Python's stack.
    pending: list[Call | _Body] = [*reversed(calls)]
    while pending:
        budget.spend()
        task = pending.pop()
        if isinstance(task, Call):
            function = _callee(automaton, task)
            arguments = dict(zip(function.parameters, task.arguments, strict=True))
            pending.append(_Body(task, function, arguments))
            pending += [call.substitute(arguments) for call in reversed(function.initial)]
            continue
        call, function, binding = task
        for generator in function.generators:
            generated += 1
            binding[generator] = f"@{generated}"
        machine, final = _run_body(call, function, binding, machine, budget, log)
        pending += reversed(final)
    return machine, generated


def _callee(automaton: Automaton, call: Call) -> Function:
    # Only a call through a parameter or variable can fail here; the others are checked at load.
    function = automaton.functions.get(call.function)
    if function is None or len(function.parameters) != len(call.arguments):
        shown = f"{call.function}({', '.join(call.arguments)})"
        raise invalid(
            automaton.span,
            f"this automaton came to call `{shown}`, which fits none of its functions",
            "a parameter or variable that is called must hold a function of as many parameters",
        )
    return function


def _run_body(
    call: Call,
    function: Function,
    known: Binding,
    machine: Machine,
    budget: Budget,
    log: list[Edit] | None,
) -> tuple[Machine, list[Call]]:
    """Run every `?`, every `-` and every `+`, and give the final calls that remain to be made."""
    if function.searches_backward:
        machine = machine.indexed()
    bindings = [known]
    undefined: set[Symbol] = set()
    removed, added = [], []
    for pattern in function.inspections:
        bindings = _inspect(pattern, bindings, undefined, machine, budget)
    for pattern in function.eliminations:
        if not pattern.variables <= bindings[0].keys():
            bindings = _inspect(pattern, bindings, undefined, machine, budget)
        for family in _instances(pattern, bindings, budget):
            if log is not None and (present := family.symbols & machine.symbols(family.shape)):
                removed.append(Family(family.shape, present))
            machine = machine.remove(family)
    for pattern in function.insertions:
        for family in _instances(pattern, bindings, budget):
            if log is not None and (absent := family.symbols - machine.symbols(family.shape)):
                added.append(Family(family.shape, absent))
            machine = machine.add(family)
    if log is not None:
        log.append(Edit(call, tuple(removed), tuple(added)))
    final = [last.substitute(binding) for binding in bindings for last in function.final]
    return machine, [c for c in final if not any(map(is_local, (c.function, *c.arguments)))]


def _instances(pattern: Pattern, bindings: list[Binding], budget: Budget) -> list[Family]:
    # All bindings define the same variables, so the first speaks for the rest.
    if not pattern.variables <= bindings[0].keys():
        return []
    budget.spend(len(bindings))
    return [family for binding in bindings for family in instantiate(pattern.family, binding)]


def _inspect(
    pattern: Pattern,
    bindings: list[Binding],
    undefined: set[Symbol],
    machine: Machine,
    budget: Budget,
) -> list[Binding]:
    """Join the bindings with the pattern's matches. With none, its new variables go undefined."""
    if undefined.isdisjoint(pattern.variables):
        (transition,) = pattern.family.members()
        joined = [
            binding | found
            for binding in bindings
            for found in _search(transition.substitute(binding), machine, budget)
        ]
        if joined:
            return joined
    undefined.update(pattern.variables - bindings[0].keys())
    return bindings


def _search(pattern: Transition, machine: Machine, budget: Budget) -> list[Binding]:
    matches = []
    for transition in _candidates(pattern, machine, budget):
        budget.spend()
        if (found := _match(pattern, transition)) is not None:
            matches.append(found)
    # The order decides which final call comes first, so it must not be left to hashing.
    return sorted(matches, key=lambda found: list(found.values()))


def _candidates(pattern: Transition, machine: Machine, budget: Budget) -> Iterator[Transition]:
    if not is_local(pattern.source):
        families = iter(machine.leaving(pattern.source))
    elif not is_local(pattern.target):
        families = iter(machine.entering(pattern.target))
    else:
        families = machine.families()
    for family in families:
        budget.spend()
        if is_local(pattern.read):
            yield from family.members()
        elif pattern.read in family.symbols:
            yield family.member(pattern.read)


def _match(pattern: Transition, transition: Transition) -> Binding | None:
    if _arities(pattern) != _arities(transition):
        return None
    found: Binding = {}
    for wanted, actual in zip(pattern.parts(), transition.parts(), strict=True):
        if is_local(wanted) and actual not in (EMPTY, CALLER):
            wanted = found.setdefault(wanted, actual)
        if wanted != actual:
            return None
    return found


def _arities(transition: Transition) -> list[list[int]]:
    sides = (transition.before, transition.after)
    return [[len(call.arguments) for call in calls] for calls in sides]
