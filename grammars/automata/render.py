"""Outcomes and traces as text in the block's notation, and machines as Graphviz DOT."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping
from itertools import chain, count, groupby

from grammars.automata.actions import Edit
from grammars.automata.machine import Machine
from grammars.automata.model import Automaton
from grammars.automata.recognizer import Rejected, Trace
from grammars.automata.transitions import (
    CALLER,
    EACH,
    Call,
    Family,
    Symbol,
    Transition,
    is_text,
    quote,
    unquote,
)
from grammars.source import listing

_SHORTEST_RANGE = 4


def describe(rejection: Rejected) -> str:
    """Why the input is rejected, without the position, which the caller can place in a file."""
    expected = _ranges(rejection.expected) + ["the end of the input"] * rejection.could_end
    found = rejection.found or "the end of the input"
    if rejection.pushed_back:
        found += ", pushed back for the text just read"
    if not expected:
        return f"no transition leads on; found {found}"
    return f"expected {listing(expected)}; found {found}"


def trace_text(trace: Trace) -> str:
    """A line for each step, after its position, with the edits of its actions below it."""
    sets = trace.automaton.sets
    width = len(str(trace.steps[-1].position)) if trace.steps else 0
    lines = []
    for step in trace.steps:
        note = "  # abandoned: its action removed it" if step.abandoned else ""
        shown = _transition(step.transition.substitute({CALLER: step.state}))
        lines.append(f"{step.position:>{width}}  {shown}{note}")
        for when, edits in (("before", step.before), ("after", step.after)):
            for edit in edits:
                lines += [" " * (width + 4) + line for line in _edit(when, edit, sets)]
    if isinstance(trace.outcome, Rejected):
        lines.append(f"rejected at position {trace.outcome.position}: {describe(trace.outcome)}")
    else:
        lines.append("accepted")
    return "\n".join(lines)


def machine_dot(automaton: Automaton) -> str:
    """The machine that the automaton starts with."""
    machine = automaton.machine
    return _digraph(automaton, _drawing(automaton, machine, "m", machine, "black"))


def trace_dot(trace: Trace) -> str:
    """One graph of the machine before and after, with what was removed and added in colour."""
    automaton, first, last = trace.automaton, trace.automaton.machine, trace.machine
    before = _drawing(automaton, first, "before", last, "firebrick")
    after = _drawing(automaton, last, "after", first, "forestgreen")
    both = [*_cluster("before", "before", before), *_cluster("after", "after", after)]
    return _digraph(automaton, both)


def _edit(when: str, edit: Edit, sets: Mapping[str, frozenset[Symbol]]) -> Iterator[str]:
    yield f"{when} {_call(edit.call)}:{'' if edit.removed or edit.added else ' no change'}"
    for sign, families in (("-", edit.removed), ("+", edit.added)):
        for family in families:
            transition, quantifier = _abbreviate(family, sets)
            yield f"  {sign} [{_transition(transition)}]{quantifier}"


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


def _abbreviate(family: Family, sets: Mapping[str, frozenset[Symbol]]) -> tuple[Transition, str]:
    if len(family.symbols) == 1:
        return next(family.members()), ""
    variable = _unused("s", family.shape)
    return family.shape.substitute({EACH: variable}), f" for {variable} in {_set(family, sets)}"


def _unused(name: str, transition: Transition) -> str:
    taken = transition.parts()
    return next(name + "'" * primes for primes in count() if name + "'" * primes not in taken)


def _set(family: Family, sets: Mapping[str, frozenset[Symbol]]) -> str:
    """The shortest spelling: the elements, or a named set less those that are missing."""
    spellings = [_braces(family.symbols)]
    for name, named in sets.items():
        if family.symbols <= named:
            missing = named - family.symbols
            spellings.append(f"{name} - {_braces(missing)}" if missing else name)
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
    families = sorted(machine.families(), key=lambda family: family.shape)
    states = {automaton.start, *automaton.finals, *chain(*automaton.submachines.values())}
    states |= {state for shape, _ in families for state in (shape.source, shape.target)}
    # Nodes are numbered, so that text of the user's stands only in quoted labels.
    nodes = {state: f"{prefix}_{number}" for number, state in enumerate(sorted(states))}
    lines = [f"{prefix}_start [shape=point];"]
    for state, node in nodes.items():
        outline = "doublecircle" if state in automaton.finals else "circle"
        label, outline = ("return", "plaintext") if state == CALLER else (state, outline)
        lines.append(f"{node} [label={_string(label)}, shape={outline}];")
    for number, (name, members) in enumerate(automaton.submachines.items()):
        lines += _cluster(f"{prefix}_{number}", name, [f"{nodes[state]};" for state in members])
    lines.append(f"{prefix}_start -> {nodes[automaton.start]};")
    for shape, symbols in families:
        shared = symbols & other.symbols(shape)
        for part, ink in ((shared, "black"), (symbols - shared, colour)):
            if part:
                label = _string(_edge_label(Family(shape, part), automaton.sets))
                style = "dashed" if shape.pop or shape.push else "solid"
                attributes = f"label={label}, style={style}, color={ink}, fontcolor={ink}"
                lines.append(f"{nodes[shape.source]} -> {nodes[shape.target]} [{attributes}];")
    return lines


def _edge_label(family: Family, sets: Mapping[str, frozenset[Symbol]]) -> str:
    transition, quantifier = _abbreviate(family, sets)
    effects = {
        "before": _calls(transition.before) if transition.before else "",
        "pop": "" if transition.pop == CALLER else transition.pop,
        "push": transition.push,
        "push back": transition.unread,
        "after": _calls(transition.after) if transition.after else "",
    }
    lines = [f"{word} {value}" for word, value in effects.items() if value]
    return "\n".join([quantifier.lstrip() or transition.read or "ε", *lines])


def _cluster(identifier: str, label: str, lines: Iterable[str]) -> list[str]:
    body = [f"  {line}" for line in (f"label={_string(label)};", *lines)]
    return [f"subgraph cluster_{identifier} {{", *body, "}"]


def _digraph(automaton: Automaton, lines: Iterable[str]) -> str:
    body = [f"  {line}" for line in ("rankdir=LR;", *lines)]
    return "\n".join([f"digraph {_string(automaton.name)} {{", *body, "}\n"])


def _string(text: str) -> str:
    # Graphviz reads HTML entities even in plain labels.
    escaped = re.sub(r'["\\]', r"\\\g<0>", text).replace("&", "&amp;").replace("\n", r"\n")
    return f'"{escaped}"'
