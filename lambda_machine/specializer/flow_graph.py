"""The residual program as a graph of blocks, and which calls share a block."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field
from enum import Enum
from typing import NamedTuple, TypeAlias

from grammars.terms.lists import CONS, List
from grammars.terms.trees import Kind, Node, has_kind
from lambda_machine.core.values import Map, Set
from lambda_machine.specializer.partial_values import (
    Dynamic,
    Known,
    PartialNode,
    PartialValue,
    Table,
    opened,
)

_MAX_KEY_DEPTH = 4  # deeper structure is taken for data, or a growing value would never repeat
_MAX_KEY_ITEMS = 40  # of a stack; to read all of a deep one at each step would take its square
# What to do next in the block that is being written; None once it has ended.
Next: TypeAlias = Callable[[], "Next"] | None


class Statement(NamedTuple):
    """An assignment. A pure one may be moved or dropped; a tried one gives None if it fails."""

    target: str | None
    code: str
    is_pure: bool = False
    is_tried: bool = False
    is_pending: bool = False  # whether it may get a tail call, which it must then run


class Leave(NamedTuple):
    """Ends the run, by returning the value of `code` or by raising it."""

    code: str
    raises: bool = False


_UNWRITTEN = Leave("AssertionError", raises=True)


@dataclass(eq=False)
class Block:
    """Statements and an exit. `values` are known on entry; each jump sets their `parameters`."""

    values: Sequence[PartialValue] = ()
    resume: Callable[[Sequence[PartialValue]], Next] | None = None
    depth: int = 0
    is_watched: bool = False  # whether to come here again with the same values ends the run
    parameters: set[str] = field(default_factory=set)
    statements: list[Statement] = field(default_factory=list)
    exit: Jump | Branch | Leave = _UNWRITTEN

    @property
    def successors(self) -> Sequence[Block]:
        if isinstance(self.exit, Branch):
            return self.exit.then, self.exit.otherwise
        return [self.exit.target] if isinstance(self.exit, Jump) else []


class Jump(NamedTuple):
    """Goes to a block, and sets its parameters from `values`."""

    target: Block
    values: Sequence[PartialValue]


class Branch(NamedTuple):
    """An `if`. Its two blocks are reached in no other way."""

    condition: str
    then: Block
    otherwise: Block


class Precision(Enum):
    """How finely the calls of a function are told apart. Each step generalizes more."""

    EXACT = 0  # by numbers too, such as a program counter
    SHAPES = 1
    NONE = 2  # it is not unfolded


def control(value: PartialValue, is_exact: bool, depth: int = 0, place: int = 0) -> Hashable:
    """What of a value decides where a run is, as opposed to the data that it carries."""
    if isinstance(value, Dynamic | Table):
        return None
    if isinstance(value, Known):
        known = value.value
        if type(known) is str or has_kind(known, Kind.SYNTAX):
            return known if is_exact or depth <= _MAX_KEY_DEPTH else None
        if type(known) is List:
            if known.size and type(known.front[0]) is Node:
                return known  # such as a machine's code
            return ("list", known.size) if is_exact else None
        if type(known) is not Node:
            return known if is_exact and type(known) not in (Map, Set) else None
    whole = opened(value)
    assert isinstance(whole, PartialNode)
    if whole.con is CONS:
        if place > _MAX_KEY_ITEMS:
            return None
        first = control(whole.parts[0], False, depth + 1)
        rest = control(whole.parts[1], is_exact, depth, place + 1)
        if first is not None:
            return first, rest  # such as the frames of a machine
        return ("list", rest[1] + 1) if isinstance(rest, tuple) and rest[0] == "list" else None
    if depth > _MAX_KEY_DEPTH:
        return None
    return whole.con, *[control(part, is_exact, depth + 1) for part in whole.parts]
