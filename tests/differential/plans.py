"""What a construct does, as a random plan, and that plan as rules, as equations and as a machine.

A plan takes a term, the state `s0` and the Boolean `t0` to a value and a state. The three styles
mean the same if the plan makes no choice, which gives the prover true claims to prove.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TypeAlias

from tests.differential.expressions import Scope, Writer, type_of
from tests.differential.spec import Block, Clause


@dataclass(frozen=True)
class Done:
    value: str
    state: str


@dataclass(frozen=True)
class Evaluate:
    """Runs a term, and matches its value and state. `handler` is for when it has no result."""

    term: str
    state: str
    pattern: str
    after: str
    then: "Plan"
    handler: "Plan | None" = None


@dataclass(frozen=True)
class Branch:
    condition: str
    yes: "Plan"
    no: "Plan"


@dataclass(frozen=True)
class Either:
    """Rules give the results of both. An equation takes the first."""

    first: "Plan"
    second: "Plan"


@dataclass(frozen=True)
class Require:
    """Rules go on with each solution of the goal. An equation takes the first."""

    goal: str
    binds: Sequence[str]
    then: "Plan"


Plan: TypeAlias = Done | Evaluate | Branch | Either | Require
Plans: TypeAlias = Sequence[tuple[str, Plan]]  # each with the pattern of its terms


def _variables(pattern: str) -> list[str]:
    return re.findall(r"\b[a-z]+\d+\b", pattern)


def big_step(plans: Plans) -> list[Block]:
    """A rule for each path through a plan."""

    def paths(plan: Plan, goals: list[str]) -> Iterator[tuple[Done, list[str]]]:
        match plan:
            case Done():
                yield plan, goals
            case Evaluate(term, state, pattern, after, then, handler):
                run = f"t0 |- ({term}, {state}) =>"
                yield from paths(then, [*goals, f"{run} ({pattern}, {after})"])
                if handler:
                    yield from paths(handler, [*goals, f"not {run} (_, _)"])
            case Branch(condition, yes, no):
                yield from paths(yes, [*goals, condition])
                yield from paths(no, [*goals, f"not {condition}"])
            case Either(first, second):
                yield from (*paths(first, goals), *paths(second, goals))
            case Require(goal, _, then):
                yield from paths(then, [*goals, goal])

    rules = [
        Clause(f"t0 |- ({term}, s0) => ({done.value}, {done.state})", goals)
        for term, plan in plans
        for done, goals in paths(plan, [])
    ]
    return [
        Block("judgment big: t |- (e, s) => (e', s')", rules, commutes=True),
        Block("semantics natural = (e', s') when t |- (e, s) => (e', s')"),
    ]


def equations(writer: Writer, plans: Plans, name: str) -> list[Block]:
    """The semantics `name`, by a function that takes all its arguments or gives a lambda."""
    function, is_curried, blocks = name.upper(), writer.chance(0.5), []

    def expression(plan: Plan, known: list[str]) -> str:
        match plan:
            case Done(value, state):
                return f"({value}, {state})"
            case Evaluate(term, state, pattern, after, then, handler):
                rest = expression(then, [*known, *_variables(pattern), after])
                text = f"(let ({pattern}, {after}) = {function} ({term}) t0 {state} in {rest})"
                if not handler:
                    return text
                guard, test = f"{function} e0 t0 s0 = _", writer.fresh("f")
                cases = [
                    Clause(f"{test} e0 t0 s0 = true", [guard]),
                    Clause(f"{test} _ _ _ = false"),
                ]
                blocks.append(Block(f"function {test}", cases))
                return (
                    f"(if {test} ({term}) t0 {state} then {text} else {expression(handler, known)})"
                )
            case Branch(condition, yes, no):
                return (
                    f"(if {condition} then {expression(yes, known)} else {expression(no, known)})"
                )
            case Either(first, _):
                return expression(first, known)
            case Require(goal, binds, then):
                helper = writer.fresh("f")
                call, rest = " ".join([helper, *known]), expression(then, [*known, *binds])
                blocks.append(Block(f"function {helper}", [Clause(f"{call} = {rest}", [goal])]))
                return f"({call})"

    inputs = r"= \t0 s0." if is_curried else "t0 s0 ="
    clauses = [
        Clause(f"{function} ({term}) {inputs} {expression(plan, ['t0', 's0', *_variables(term)])}")
        for term, plan in plans
    ]
    meaning = Block(f"semantics {name} = {function} e t s")
    return [*blocks, Block(f"function {function}", clauses), meaning]


def machine(writer: Writer, plans: Plans) -> list[Block]:
    """An abstract machine, with a kind of frame for each place where a plan waits for a value."""
    frames, rules = ["Unused"], []

    def moves(plan: Plan, start: str, known: list[str], goals: list[str]) -> None:
        match plan:
            case Done(value, state):
                rules.append(Clause(f"t0 |- {start} |> (Return({value}), k, {state})", goals))
            case Evaluate(term, state, pattern, after, then, handler):
                name = writer.fresh("Frame")
                frames.append(f"{name}({', '.join(map(type_of, known))})")
                stack = f"{name}({', '.join(known)}) :: k"
                rules.append(Clause(f"t0 |- {start} |> (Run({term}), {stack}, {state})", goals))
                resumed = f"(Return({pattern}), {stack}, {after})"
                moves(then, resumed, [*known, *_variables(pattern), after], [])
                if handler:
                    fails = f"not t0 |- (Run({term}), [], {state}) |>! (Return(_), [], _)"
                    moves(handler, start, known, [*goals, fails])
            case Branch(condition, yes, no):
                moves(yes, start, known, [*goals, condition])
                moves(no, start, known, [*goals, f"not {condition}"])
            case Either(first, second):
                moves(first, start, known, goals)
                moves(second, start, known, goals)
            case Require(goal, binds, then):
                moves(then, start, [*known, *binds], [*goals, goal])

    for term, plan in plans:
        moves(plan, f"(Run({term}), k, s0)", ["s0", *_variables(term)], [])
    domains = ["Control c = Run(Term) | Return(Term)", "Stack k = List[Frame]"]
    return [
        Block("\n  ".join(["domains", *domains, f"Frame = {' | '.join(frames)}"])),
        Block("judgment move: t |- (c, k, s) |> (c', k', s')", rules, commutes=True),
        Block("semantics machine = (e', s') when t |- (Run(e), [], s) |>! (Return(e'), [], s')"),
    ]


def loop(writer: Writer, term: str, body: str, scope: Scope) -> Plan:
    """Runs the body and then the whole term again. Most such loops count, and so end."""
    after, last, counter = writer.fresh("s"), writer.fresh("s"), writer.expression("Id", scope, 0)
    value, result = writer.fresh("n"), writer.fresh("n")
    inner = scope.plus(value, after)
    if writer.chance(0.85):
        condition = f"(0 <= s0[{counter}] < {writer.random.randint(2, 5)})"
        state = f"{writer.expression('State', inner, 1)}[{counter} := s0[{counter}] + 1]"
    else:
        condition, state = writer.expression("Bool", scope), f"{after}[{counter} := {value} % 3]"
    total = result if writer.chance(0.7) else writer.expression("Int", inner.plus(result), 1)
    again = Evaluate(term, state, result, last, Done(total, last))
    stop = Done(writer.expression("Int", scope, 1), "s0")
    return Branch(condition, Evaluate(body, "s0", value, after, again), stop)
