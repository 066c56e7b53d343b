"""Outcomes and traces as text in the block's notation, and machines as Graphviz DOT."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import chain, count, groupby
from textwrap import fill
from typing import TypedDict

from grammars.automata.automaton import Automaton
from grammars.automata.recognizer import Rejected, Step, Trace
from grammars.automata.transition_table import Machine
from grammars.automata.transitions import (
    CALLER,
    EACH,
    EMPTY,
    Call,
    Family,
    Symbol,
    Transition,
    is_text,
    quote,
    unquote,
)
from grammars.support.dot import block, quoted
from grammars.support.source import Span, listing

_SHORTEST_RANGE = 4  # fewer characters read better in a list than as `"a".."c"`
_LABEL_WIDTH = 40  # a longer line on an edge pushes the nodes far apart


class EditData(TypedDict):
    """What one adaptive call changed, as JSON."""

    when: str
    call: str
    removed: list[str]
    added: list[str]


class StepData(TypedDict):
    """One step of a run, as JSON."""

    position: int
    transition: str
    abandoned: bool
    actions: list[EditData]


def describe(rejection: Rejected) -> str:
    """Why the input is rejected, without the position, which the caller can place in a file."""
    expected = _ranges(rejection.expected)
    if rejection.could_end:
        expected.append("the end of the input")
    found = rejection.found or "the end of the input"
    if rejection.pushed_back:
        found += ", pushed back for the text just read"
    if not expected:
        return f"no transition leads on; found {found}"
    return f"expected {listing(expected)}; found {found}"


def describe_at(place: Span, rejection: Rejected) -> str:
    return f"at line {place.line}, column {place.column}: {describe(rejection)}"


def trace_text(trace: Trace) -> str:
    """A line for each step, after its position, with the edits of its actions below it."""
    ending = "accepted"
    if isinstance(trace.outcome, Rejected):
        ending = f"rejected at position {trace.outcome.position}: {describe(trace.outcome)}"
    return "\n".join([*path_text(trace, len(trace.steps)), ending])


def path_text(trace: Trace, limit: int) -> Iterator[str]:
    steps = trace.steps[:limit]
    width = len(str(steps[-1].position)) if steps else 0
    for step in (step_data(trace, step) for step in steps):
        note = "  # abandoned: its action removed it" if step["abandoned"] else ""
        yield f"{step['position']:>{width}}  {step['transition']}{note}"
        for edit in step["actions"]:
            changes = [f"- {t}" for t in edit["removed"]] + [f"+ {t}" for t in edit["added"]]
            yield f"{'':{width + 4}}{edit['when']} {edit['call']}:{'' if changes else ' no change'}"
            yield from (f"{'':{width + 6}}{change}" for change in changes)
    if len(trace.steps) > limit:
        yield f"... and {len(trace.steps) - limit:,} more"


def step_data(trace: Trace, step: Step) -> StepData:
    """A step as plain data, with its transitions in the block's notation."""

    def patterns(families: Iterable[Family]) -> list[str]:
        abbreviated = (_abbreviate(family, trace.automaton) for family in families)
        return [f"[{_transition(member)}]{quantifier}" for member, quantifier in abbreviated]

    return {
        "position": step.position,
        "transition": _transition(step.transition.substitute({CALLER: step.state})),
        "abandoned": step.abandoned,
        "actions": [
            {
                "when": when,
                "call": _call(edit.call),
                "removed": patterns(edit.removed),
                "added": patterns(edit.added),
            }
            for when, edits in (("before", step.before), ("after", step.after))
            for edit in edits
        ],
    }


def machine_dot(automaton: Automaton) -> str:
    """The machine that the automaton starts with."""
    machine = automaton.machine
    return _digraph(automaton, _drawing(automaton, machine, "m", machine, "black"))


def trace_dot(trace: Trace) -> str:
    """One graph of the machine before and after, with what was removed and added in colour."""
    automaton, first, last = trace.automaton, trace.automaton.machine, trace.machine
    before = _drawing(automaton, first, "before", last, "firebrick")
    after = _drawing(automaton, last, "after", first, "forestgreen")
    # Graphviz puts the later of the two on top.
    both = [*_cluster("after", "after", after), *_cluster("before", "before", before)]
    return _digraph(automaton, both)


def _transition(transition: Transition) -> str:
    transition = transition.substitute({CALLER: _unused("p", transition)})
    source, read, target, unread, pop, push, before, after = transition
    left, right = f"({source}, {read or 'ε'})", target
    if unread or pop or push:
        left, right = _situation(pop, source, read), _situation(push, target, unread)
    left += f": {_calls(before)}" if before else ""
    return f"{left} -> {right}" + (f", {_calls(after)}" if after else "")


def _situation(top: Symbol, state: Symbol, symbol: Symbol) -> str:
    return f"({f'γ {top}'.rstrip()}, {state}, {f'{symbol} α'.lstrip()})"


def _calls(calls: tuple[Call, ...]) -> str:
    return _call(calls[0]) if len(calls) == 1 else f"{{{', '.join(map(_call, calls))}}}"


def _call(call: Call) -> str:
    return f"{call.function}({', '.join(call.arguments)})"


def _abbreviate(family: Family, automaton: Automaton) -> tuple[Transition, str]:
    if len(family.symbols) == 1:
        return next(family.members()), ""
    variable = _unused("s", family.shape)
    return family.shape.substitute({EACH: variable}), f" for {variable} {_set(family, automaton)}"


def _unused(name: str, transition: Transition) -> str:
    taken = transition.parts()
    return next(name + "'" * primes for primes in count() if name + "'" * primes not in taken)


def _set(family: Family, automaton: Automaton) -> str:
    """The shortest spelling: the elements, a named set less some, or the tokens left out."""
    spellings = [f"in {_braces(family.symbols)}"]
    for name, named in automaton.sets.items():
        if family.symbols <= named:
            missing = named - family.symbols
            spellings.append(f"in {name} - {_braces(missing)}" if missing else f"in {name}")
        if named and family.symbols == automaton.tokens - named:
            spellings.append(f"not in {name}")
    if family.symbols < automaton.tokens:
        spellings.append(f"not in {_braces(automaton.tokens - family.symbols)}")
    return min(spellings, key=len)


def _braces(symbols: frozenset[Symbol]) -> str:
    return f"{{{', '.join(_ranges(symbols))}}}"


def _ranges(symbols: frozenset[Symbol]) -> list[str]:
    characters = {s for s in symbols if is_text(s) and len(unquote(s)) == 1}
    codes = sorted(ord(unquote(character)) for character in characters)
    items = []
    for _, pairs in groupby(enumerate(codes), key=lambda pair: pair[1] - pair[0]):
        run = [quote(chr(code)) for _, code in pairs]
        items += [f"{run[0]}..{run[-1]}"] if len(run) >= _SHORTEST_RANGE else run
    return items + sorted(symbols - characters)


def _drawing(
    automaton: Automaton, machine: Machine, prefix: str, other: Machine, colour: str
) -> list[str]:
    """Nodes and edges. Transitions that the other machine lacks are drawn in the colour."""
    edges = sorted(_edges(machine, other, colour), key=lambda edge: (edge[0].shape, edge[1]))
    states = {automaton.start, *automaton.finals, *chain(*automaton.submachines.values())}
    states |= {state for (shape, _), _ in edges for state in (shape.source, shape.target)}
    # Nodes are numbered, so that text of the user's stands only in quoted labels.
    nodes = {state: f"{prefix}_{number}" for number, state in enumerate(sorted(states - {CALLER}))}
    lines = [f"{prefix}_start [shape=point];"]
    for state, node in nodes.items():
        outline = "doublecircle" if state in automaton.finals else "circle"
        lines.append(f"{node} [label={quoted(state)}, shape={outline}];")
    exits = {
        shape.source: f"{nodes[shape.source]}_exit"
        for (shape, _), _ in edges
        if shape.target == CALLER
    }
    lines += [f'{node} [label="return", shape=plaintext];' for node in exits.values()]
    for number, (name, members) in enumerate(automaton.submachines.items()):
        inside = [table[state] for table in (nodes, exits) for state in members if state in table]
        lines += _cluster(f"{prefix}_{number}", name, [f"{node};" for node in inside])
    lines.append(f"{prefix}_start -> {nodes[automaton.start]};")
    entries = {members[0]: name for name, members in automaton.submachines.items()}
    for (shape, symbols), ink in edges:
        style = "dashed" if shape.pop or shape.push else "solid"
        if shape.target in entries and shape.push in nodes:
            # As the paper draws a call: to the state where the caller resumes.
            label = _edge_label(Family(shape._replace(push=EMPTY), symbols), automaton)
            label = f"{label}\ncall {entries[shape.target]}".removeprefix("ε\n")
            end = nodes[shape.push]
        else:
            label = _edge_label(Family(shape, symbols), automaton)
            end = nodes.get(shape.target) or exits[shape.source]
        attributes = f"label={quoted(label)}, style={style}, color={ink}, fontcolor={ink}"
        lines.append(f"{nodes[shape.source]} -> {end} [{attributes}];")
    return lines


def _edges(machine: Machine, other: Machine, colour: str) -> Iterator[tuple[Family, str]]:
    """The edges and their colours. Families that push back `D[s]` for each `s` make one edge."""
    indexed: dict[tuple[Transition, str], list[Family]] = defaultdict(list)
    for shape, symbols in machine.families():
        shared = symbols & other.symbols(shape)
        for part, ink in ((shared, "black"), (symbols - shared, colour)):
            if len(part) == 1 and shape.unread.endswith(index := f"[{min(part)}]"):
                general = f"{shape.unread.removesuffix(index)}[{_unused('s', shape)}]"
                indexed[shape._replace(unread=general), ink].append(Family(shape, part))
            elif part:
                yield Family(shape, part), ink
    for (shape, ink), alike in indexed.items():
        merged = Family(shape, frozenset(min(family.symbols) for family in alike))
        yield merged if len(alike) > 1 else alike[0], ink


def _edge_label(family: Family, automaton: Automaton) -> str:
    transition, quantifier = _abbreviate(family, automaton)
    effects = {
        "before": _calls(transition.before) if transition.before else "",
        "pop": "" if transition.pop == CALLER else transition.pop,
        "push": transition.push,
        "push back": transition.unread,
        "after": _calls(transition.after) if transition.after else "",
    }
    lines = [f"{word} {value}" for word, value in effects.items() if value]
    return "\n".join([fill(quantifier.lstrip(), _LABEL_WIDTH) or transition.read or "ε", *lines])


def _cluster(identifier: str, label: str, lines: Iterable[str]) -> list[str]:
    return block(f"subgraph cluster_{identifier}", f"label={quoted(label)};", *lines)


def _digraph(automaton: Automaton, lines: Iterable[str]) -> str:
    return "\n".join(block(f"digraph {quoted(automaton.name)}", "rankdir=LR;", *lines)) + "\n"
