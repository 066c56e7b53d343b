"""Values and goals of any size, short enough for a message or a picture."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import islice
from typing import NamedTuple

from grammars.terms.lists import List
from grammars.terms.trees import Compound, Node, Value, Writer, walk
from lambda_machine.core.terms import Const, Prim
from lambda_machine.core.values import Bool, Float, Map, Set
from lambda_machine.syntax.printer import pretty
from semantics.logic.clauses import (
    Compute,
    Goal,
    Invoke,
    Relation,
    SubSearch,
)

ROOM = 40  # parts of a value, which come to a line or two
_CHARACTERS_A_PART = 5  # what a part takes when written, so a string gets as much space
_SHORT_STRING = 40  # characters: a name or a message this short is never cut
_WIDEST_MAP = 2000  # beyond this, even sorting the keys takes too long


class Gap(Compound):
    """Stands for what is left out of a value."""

    def __init__(self, text: str = "...") -> None:
        self.text, self.is_ground, self._digest = text, True, 0

    def parts(self) -> Sequence[Value]:
        return ()

    def pairs(self, other: Value) -> None:
        return None

    def write(self, out: Writer) -> None:
        out.add(self.text)


class Abridgement(NamedTuple):
    """The top of a value, and whether anything is left out."""

    value: Value
    is_cut: bool


def abridged(value: Value, room: int = ROOM) -> Value:
    """The top of a value, with about `room` parts, in time that does not grow with the rest."""
    return _top(value, room, [])


def abridgement(value: Value, room: int = ROOM) -> Abridgement:
    cut: list[Value] = []
    return Abridgement(_top(value, room, cut), bool(cut))


def _top(value: Value, room: int, cut: list[Value]) -> Value:
    """As `abridged`. Each value of which something is left out is added to `cut`."""
    value = walk(value)
    if isinstance(value, Map | Set) and len(value.entries) > _WIDEST_MAP:
        cut.append(value)
        return Gap(f"{{... {len(value.entries):,} entries}}")
    if type(value) is str and len(value) > (longest := _CHARACTERS_A_PART * room + _SHORT_STRING):
        cut.append(value)
        return value[:longest] + "..."
    if not isinstance(value, Compound) or type(value) in (Bool, Float, Gap):
        return value
    count = max(1, room // 2)
    if isinstance(value, Map | Set):
        keys = value.sorted_keys()
        entries = {k: _top(value.entries[k], room // len(keys[:count]), cut) for k in keys[:count]}
        if keys[count:]:
            cut.append(value)
            entries[Gap()] = Gap()
        return type(value).of(entries)
    parts = list(islice(value, count) if type(value) is List else value.parts())
    if parts and room < 1:
        cut.append(value)
        return Gap()
    sizes = [_size(part, room) for part in parts]
    left = room - 1
    for rank, index in enumerate(sorted(range(len(parts)), key=sizes.__getitem__)):
        share = max(0, left // (len(parts) - rank))  # what small parts leave goes to large ones
        parts[index], left = _top(parts[index], share, cut), left - min(share, sizes[index])
    if type(value) is List:
        if value.size > count:
            cut.append(value)
            parts.append(Gap())
        return List.of(parts)
    return Node(value.con, tuple(parts)) if type(value) is Node else parts[0]


def _size(value: Value, limit: int) -> int:
    """How many parts it has, or some number from `limit` up."""
    found = [value]
    for part in found:
        if len(found) >= limit:
            break
        if isinstance(part := walk(part), Map | Set):
            found += islice(part.entries.values(), limit)
        elif isinstance(part, Compound):
            found += islice(part if type(part) is List else part.parts(), limit)
    return len(found)


def goal_text(relation: Relation, texts: Sequence[str]) -> str:
    """A goal as the user would write it, from the texts of its arguments."""
    if not relation.template:
        return f"{relation.name}({', '.join(texts)})"
    return "".join(p if isinstance(p, str) else texts[p] for p in relation.template).strip()


def computation_text(goal: Goal, inputs: Sequence[Value], out: Writer) -> str:
    """A primitive or a function with the values that it is applied to."""
    texts = [out.notation(abridged(arg)) for arg in inputs]
    if isinstance(goal, Invoke):
        return goal_text(goal.relation, [*texts, ""]).removesuffix(" =")
    assert isinstance(goal, Compute)
    if isinstance(goal.primitive, SubSearch) and goal.span:
        return " ".join(goal.span.text.split())
    return pretty(Prim(goal.primitive, tuple([Const(Gap(text)) for text in texts])))
