"""Immutable trees that may hold logic variables, and the sorts that classify them.

A value is an `int`, a `str`, an `Unknown` or a `Compound`. Every compound exposes its parts in one
way, so that comparing, hashing, unifying and copying are each written once.

Values and sorts are defined by each other, and so share a module: an unknown and a slot have a
sort, and a sort is a set of values. Other modules add kinds of `Compound` and of `Shape`.

A type checker cannot rule out `int` or `str` by `type(x) is`, since they may have subclasses. No
value is one, and the test is faster than `isinstance`, so the hot loops here overrule the checker.
"""

from __future__ import annotations

import json
from collections.abc import Callable, Iterable, Sequence
from enum import Enum
from functools import cache, cached_property
from typing import ClassVar, Protocol, TypeAlias, TypeGuard, TypeVar, Union, cast, final

from grammars.support.budget import TICKS_BETWEEN_POLLS, deep_recursion, poll, tick
from grammars.support.frozen import frozen
from grammars.support.graphs import breadth_first, reach
from grammars.support.numerals import write_integer
from grammars.terms.memo import Fact, Key, Memo

Value: TypeAlias = Union[int, str, "Unknown", "Compound"]
Pairs: TypeAlias = Iterable[tuple[Value, Value]]
Path: TypeAlias = tuple[int, ...]  # the way to a part of a value, by the indices of `parts`
Classifier: TypeAlias = Callable[[str], str | None]  # the namespace of a string in some slot
Verdict: TypeAlias = bool | None  # None: it depends on an unknown
Assumed: TypeAlias = set[tuple["Sort", "Sort"]]  # inclusions taken as true while they are checked
_S = TypeVar("_S", bound="Shape")

_DIGEST_OF_A_NAME = 0x9E3779B9  # that of no small number, which often stands in the same place
_MAX_BRIEF_PARTS = 2000  # a larger value would take long to write, only to be cut short


class Waiter(Protocol):
    """A goal that an engine has suspended. `ref` is None until it is woken."""

    ref: bool | None


# A linked list, newest first: a goal, which of its unknowns this is, the rest, and the length.
Watch: TypeAlias = tuple[Waiter, int, Union["Watch", None], int]


class Watchers(Protocol):
    """An engine's cell for the goals that wait for one unknown."""

    ref: Watch | None


@final
class Unknown:
    """A logic variable. `ref` is its value, or None while it has none."""

    __slots__ = ("inside", "ref", "sort", "watchers")
    is_ground = False

    def __init__(self, sort: Sort | None = None) -> None:
        self.ref: Value | None = None
        self.sort = sort
        self.inside = False  # whether any compound may hold it; if not, no occurs check is needed
        self.watchers: Watchers | None = None  # belongs to the engine

    def __repr__(self) -> str:
        return show(self)


class Unresolved(Exception):
    """An operation cannot go on until this unknown has a value."""

    def __init__(self, unknown: Unknown) -> None:
        self.unknown = unknown


class Compound:
    """A value with parts. `is_ground` says that it held no unknown when it was built."""

    __slots__ = ("_digest", "is_ground")
    is_ground: bool
    _digest: int | None

    def parts(self) -> Sequence[Value]:
        raise NotImplementedError

    def with_parts(self, parts: Sequence[Value]) -> Value:
        raise NotImplementedError

    def pairs(self, other: Value) -> Pairs | None:
        """The parts that must be equal for the wholes to be, or None if they cannot be."""
        raise NotImplementedError

    def compute_digest(self) -> int:
        raise NotImplementedError

    def write(self, out: Writer) -> None:
        raise NotImplementedError

    def magnitude(self) -> Value | None:
        """If it is a negative number, that number without its sign."""
        return None

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Compound):
            return NotImplemented
        try:
            return equal(self, other)
        except Unresolved:  # they have different unknowns where their binders are compared
            return False

    def __hash__(self) -> int:
        if self._digest is None:
            with deep_recursion():
                return digest(self)
        return self._digest

    def __repr__(self) -> str:
        return show(self)


def hold(parts: Iterable[Value]) -> bool:
    """Note that a new compound holds these parts, and say whether they are all ground."""
    is_ground = True
    for part in parts:
        kind = type(part)
        if kind is Unknown:
            part.inside, is_ground = True, False  # type: ignore[union-attr]
        elif kind is not int and kind is not str and not part.is_ground:  # type: ignore[union-attr]
            is_ground = False
    return is_ground


def is_ground(value: Value) -> bool:
    return type(value) is int or type(value) is str or value.is_ground  # type: ignore[union-attr]


class Kind(Enum):
    """What the nodes of a constructor stand for, which decides how they are written."""

    SYNTAX = "syntax"
    DATA = "data"
    TUPLE = "tuple"
    FUNCTION = "function"


@frozen
class Export:
    """A slot of a pattern whose names the pattern binds. A string there must be `accepts`ed."""

    slot: int
    namespaces: frozenset[str]
    accepts: Callable[[str], bool]


@frozen
class Binder:
    """One `binds` clause: the names that a slot exports are bound in the slots `scopes`."""

    export: Export
    source: int  # that slot
    scopes: tuple[int, ...]
    namespaces: frozenset[str]
    is_name: Callable[[str], bool]  # whether a new name would read back as one
    # In place of the exports: the places of the names that a function of the spec lists.
    finder: Callable[[Value], Sequence[tuple[Path, str]]] | None = None
    is_sequential: bool = False  # each item of the slot, a list, binds in the later items
    is_exported: bool = False  # the node is a pattern, and an outer binder binds these names too


class Breaks(Enum):
    """The line breaks that the text of a term may have."""

    NONE = "none"  # for a message or a row; layout tokens are spelt as in a quote
    NEEDED = "needed"  # those that its grammar reads
    ALL = "all"  # those of the productions' templates too


class TermPrinter(Protocol):
    """What writes the terms of one grammar."""

    def quoted(self, node: Node, out: Writer) -> str: ...

    def text(self, node: Node, out: Writer, breaks: Breaks) -> str: ...

    def slot_sorts(self, con: Constructor) -> Sequence[str]: ...

    def can_write(self, number: Value, sort: str) -> bool: ...

    def is_name(self, text: str, pattern: str | None) -> bool: ...


class Constructor:
    """The label of a node. The sorts of its slots are filled in once all sorts are known."""

    def __init__(self, name: str, arity: int, kind: Kind = Kind.DATA) -> None:
        self.name = name
        self.arity = arity
        self.kind = kind
        self.slots: tuple[Sort | None, ...] = (None,) * arity
        self.holes: frozenset[int] = frozenset()  # the slots where a value may have `hole`
        self.own_sort: Sort | None = None  # that of its nodes alone, made when first needed
        self.classifiers: tuple[Classifier, ...] = ()  # one a slot, if a language declares it
        self.binders: tuple[Binder, ...] = ()
        self.exports: tuple[Export, ...] = ()
        self.binds = False  # whether it has binders
        self.binds_plain_names = False  # whether each of them is one name, as most are
        self.align: Callable[[Node, Node], Pairs | None] | None = None  # `pairs`, if it binds
        self.printer: TermPrinter | None = None

    def build(self, args: tuple[Value, ...]) -> Value:
        return Node(self, args)

    def pairs_with(self, node: Node, other: Value) -> Pairs | None:
        """As `Compound.pairs`, against a value that is no node."""
        return None

    def write(self, node: Node, out: Writer) -> None:
        if self.printer is not None:
            out.add(self.printer.quoted(node, out))
        elif self.kind is Kind.TUPLE:
            out.sequence("(", node.args, ")")
        elif node.args:
            out.sequence(f"{self.name}(", node.args, ")")
        else:
            out.add(self.name)

    def __repr__(self) -> str:
        return self.name


@final
class Node(Compound):
    """A constructor applied to values. Equal to another that differs only in bound names."""

    __slots__ = ("_nameless", "args", "con", "memo")
    _nameless: int  # its hash under a binder; unset until that is needed

    def __init__(self, con: Constructor, args: tuple[Value, ...] = ()) -> None:
        self.con = con
        self.args = args
        self.memo: Memo | None = None  # facts that are costly to find again
        self._digest = None
        self.is_ground = True
        for arg in args:  # `hold`, inlined: this is the hottest code of all
            kind = type(arg)
            if kind is Unknown:
                arg.inside, self.is_ground = True, False  # type: ignore[union-attr]
            elif kind is not int and kind is not str and not arg.is_ground:  # type: ignore[union-attr]
                self.is_ground = False

    @property
    def open(self) -> bool:
        """Whether it holds an unknown. The public `Term` has had this name since format 1."""
        return not self.is_ground

    def remember(self, key: Key[Fact], fact: Fact) -> Fact:
        """Nodes may share a memo, so none is changed."""
        self.memo = {**self.memo, key: fact} if self.memo else {key: fact}  # type: ignore[assignment,dict-item]
        return fact

    def parts(self) -> Sequence[Value]:
        return self.args

    def with_parts(self, parts: Sequence[Value]) -> Value:
        return self.con.build(tuple(parts))

    def pairs(self, other: Value) -> Pairs | None:
        con = self.con
        if type(other) is not Node:
            return con.pairs_with(self, other)
        if con is not other.con and (con.name, con.arity) != (other.con.name, other.con.arity):
            return None
        if con.align is not None:
            return con.align(self, other)
        return zip(self.args, other.args, strict=True)

    def compute_digest(self) -> int:
        if self.con.binds:
            return _nameless_digest(self)
        return hash((self.con.name, *[digest(arg) for arg in self.args]))

    def write(self, out: Writer) -> None:
        self.con.write(self, out)

    def __str__(self) -> str:
        return Writer().text(self, Breaks.ALL)


def ground_node(con: Constructor, args: tuple[Value, ...]) -> Node:
    """A node whose slots are known to hold no unknown, in half the time."""
    node = allocate(Node)
    node.con = con
    node.args = args
    node.memo = node._digest = None
    node.is_ground = True
    return node


allocate = object.__new__


@cache
def tuple_constructor(arity: int) -> Constructor:
    return Constructor(f"({arity})", arity, Kind.TUPLE)


def make_tuple(*items: Value) -> Node:
    return Node(tuple_constructor(len(items)), items)


def magnitude(value: Value) -> Value | None:
    """A negative number without its sign. Any other value has none."""
    if isinstance(value, int):
        return -value if value < 0 else None
    return value.magnitude() if isinstance(value, Compound) else None


def has_kind(value: Value, kind: Kind) -> TypeGuard[Node]:
    return type(value) is Node and value.con.kind is kind


def walk(value: Value) -> Value:
    while type(value) is Unknown and value.ref is not None:
        value = value.ref
    return value


def equal(left: Value, right: Value) -> bool:
    """Whether two values are equal up to bound names. It follows no binding of an unknown."""
    pending: list[tuple[Value, Value]] = [(left, right)]
    visits = 0
    while pending:
        left, right = pending.pop()
        if left is right:
            continue
        if not isinstance(left, Compound):
            if isinstance(right, Compound) or left != right:
                return False
            continue
        pairs = left.pairs(right)
        if pairs is None:
            return False
        theirs = right._digest  # type: ignore[union-attr]  # only a compound has pairs with one
        if left._digest != theirs and None not in (left._digest, theirs):
            return False
        pending.extend(pairs)
        visits += 1
        if visits == TICKS_BETWEEN_POLLS:  # `tick`, inlined
            visits = 0
            poll()
    return True


def digest(value: Value) -> int:
    """A hash that is kept, so that hashing a tree costs only its new nodes."""
    if not isinstance(value, Compound):
        return hash(value)
    if value._digest is None:
        value._digest = value.compute_digest()
    return value._digest


def _nameless_digest(value: Value) -> int:
    """A hash that ignores strings, since under a binder any of them may be a bound name."""
    if type(value) is str:
        return _DIGEST_OF_A_NAME
    if type(value) is Node:
        if (found := getattr(value, "_nameless", None)) is None:
            parts = [_nameless_digest(arg) for arg in value.args]
            found = value._nameless = hash((value.con.name, *parts))
        return found
    if not isinstance(value, Compound) or not value.parts():
        return digest(value)
    tick()
    return sum([_nameless_digest(part) for part in value.parts()])


def substitute_unknowns(value: Value, replace: Callable[[Unknown], Value]) -> Value:
    """A copy in which bound unknowns are their values, and the others are `replace`d."""
    value = walk(value)
    if type(value) is Unknown:
        return replace(value)
    if not isinstance(value, Compound) or value.is_ground:
        return value
    tick()
    return value.with_parts([substitute_unknowns(part, replace) for part in value.parts()])


def unknowns(*values: Value) -> list[Unknown]:
    """The unbound unknowns, each once, from left to right."""
    found: dict[Unknown, None] = {}
    pending = list(reversed(values))
    while pending:
        value = walk(pending.pop())
        if type(value) is Unknown:
            found[value] = None
        elif isinstance(value, Compound) and not value.is_ground:
            tick()
            pending.extend(reversed(value.parts()))
    return list(found)


def subvalues(*values: Value, limit: int | None = None) -> list[Value]:
    """The values and all that they hold, outermost first, or the first `limit` of them."""
    found = [walk(value) for value in values]
    for value in found:
        if limit is not None and len(found) >= limit:
            return found[:limit]
        if isinstance(value, Compound):
            if limit is None:
                tick()
            found.extend([walk(part) for part in value.parts()])
    return found


class Shape:
    """One alternative of a sort."""

    may_be_name: ClassVar[bool] = False

    def test(self, value: Value) -> Verdict:
        raise NotImplementedError

    def holds(self, value: Value) -> bool:
        return self.test(value) is True

    def within(self, other: Shape, assumed: Assumed) -> bool:
        """True only if every value of this shape has the other."""
        raise NotImplementedError

    def meet(self, other: Shape) -> Shape | None:
        """The values of both shapes, or None if there are clearly none."""
        raise NotImplementedError

    def inner(self) -> Sequence[Sort | None]:
        """The sorts of the parts of its values."""
        raise NotImplementedError

    def root(self) -> Constructor | None:
        """The constructor that all its values have."""
        return None

    def covers(self) -> Constructor | type | None:
        """The constructor or Python type of which it has every value."""
        return None

    def is_hole(self) -> bool:
        return False

    def ways_to_hole(self) -> Sequence[Sort | None]:
        """Those of its `inner` sorts that make it a context, if they are contexts."""
        return ()


class Sort(Key[bool]):
    """A set of values, as a union of shapes. A node's memo keeps its verdicts, by sort.

    Its `alternatives` may be filled in later, for recursion, but not after it is first used.
    """

    def __init__(self, name: str, alternatives: Iterable[Shape | Sort] = ()) -> None:
        self.name = name
        self.alternatives = list(alternatives)
        self.memo = cast("Memo", {})
        self._within: dict[Sort, bool] = {}
        self._meets: dict[Sort, Sort | None] = {}

    def __repr__(self) -> str:
        return self.name

    @cached_property
    def shapes(self) -> tuple[Shape, ...]:
        shapes: dict[Shape, None] = {}
        seen: set[Sort] = set()
        stack: list[Shape | Sort] = [self]
        while stack:
            item = stack.pop()
            if isinstance(item, Shape):
                shapes[item] = None
            elif item not in seen:
                seen.add(item)
                stack.extend(reversed(item.alternatives))
        return tuple(shapes)

    @cached_property
    def whole(self) -> frozenset[Constructor | type]:
        """The constructors and Python types of which it has every value."""
        return frozenset(key for shape in self.shapes if (key := shape.covers()) is not None)

    @cached_property
    def _partial(self) -> dict[Constructor | None, list[Shape]]:
        """The other shapes, by the constructor that they need, or under None."""
        table: dict[Constructor | None, list[Shape]] = {None: []}
        for shape in self.shapes:
            if shape.covers() is None:
                table.setdefault(shape.root(), []).append(shape)
        return table

    def test(self, value: Value) -> Verdict:
        """Membership. It reads no binding of an unknown, so a verdict holds on every branch."""
        if type(value) is Node:
            if value.con in self.whole:
                return True
            shapes = self._partial.get(value.con)
            if shapes is not None:
                if value.memo is not None and self in value.memo:
                    return value.memo[self]
                verdict = _any_shape(shapes + self._partial[None], value)
                if verdict is not None:
                    value.remember(self, verdict)
                return verdict
        elif type(value) in self.whole:
            return True
        elif type(value) is Unknown:
            if value.sort is None:
                return None
            return value.sort.within(self) or (None if value.sort.meet(self) else False)
        return _any_shape(self._partial[None], value)

    def only(self, kind: type[_S]) -> _S | None:
        """Its shape, if it has just one and that is of this class."""
        shapes = self.shapes
        return shapes[0] if len(shapes) == 1 and type(shapes[0]) is kind else None

    def within(self, other: Sort | None) -> bool:
        """True only if every value of this sort has the other."""
        if other is None or other is self:
            return True
        if other not in self._within:
            self._within[other] = is_subsort(self, other, set())
        return self._within[other]

    def meet(self, other: Sort | None) -> Sort | None:
        """The values of both sorts, or None if there are clearly none."""
        if other is None or self.within(other):
            return self
        if other not in self._meets:
            if other.within(self):
                self._meets[other] = other
            else:
                both = self._meets[other] = Sort(f"{self} and {other}")
                found = [a.meet(b) for a in self.shapes for b in other.shapes]
                both.alternatives = [shape for shape in found if shape is not None]
                self._meets[other] = both if both.alternatives else None
        return self._meets[other]

    @cached_property
    def nested(self) -> tuple[Sort | None, ...]:
        """This sort and those of all that its values can hold."""
        return tuple(breadth_first([self], _inner_sorts))

    @cached_property
    def may_hold_names(self) -> bool:
        return any(
            sort is None or any(shape.may_be_name for shape in sort.shapes) for sort in self.nested
        )

    @cached_property
    def is_context(self) -> bool:
        """Whether its values have a hole, other than inside a slot that is declared to hold one."""
        return any(s.is_hole() for sort in reach([self], _ways_to_hole) for s in sort.shapes)


def _inner_sorts(sort: Sort | None) -> list[Sort | None]:
    return [inner for shape in sort.shapes for inner in shape.inner()] if sort else []


def _ways_to_hole(sort: Sort) -> list[Sort]:
    return [inner for shape in sort.shapes for inner in shape.ways_to_hole() if inner]


def _any_shape(shapes: Sequence[Shape], value: Value) -> Verdict:
    verdict: Verdict = False
    for shape in shapes:
        found = shape.test(value)
        if found:
            return True
        if found is None:
            verdict = None
    return verdict


def is_subsort(small: Sort | None, large: Sort | None, assumed: Assumed) -> bool:
    """Inclusion by coinduction: a pair that comes up again while it is being checked holds."""
    if large is None or small is large:
        return True
    if small is None:
        return False
    if (small, large) in assumed:
        return True
    assumed.add((small, large))
    found = all(
        (a.root() or a.covers()) in large.whole or any(a.within(b, assumed) for b in large.shapes)
        for a in small.shapes
    )
    assumed.remove((small, large))
    return found


class Writer:
    """Writes values in the notation, numbering unknowns in the order that it meets them."""

    def __init__(self) -> None:
        self._pieces: list[str] = []
        self._numbers: dict[Unknown, int] = {}

    def add(self, text: str) -> None:
        self._pieces.append(text)

    def name(self, unknown: Unknown) -> str:
        return f"_{self._numbers.setdefault(unknown, len(self._numbers) + 1)}"

    def value(self, value: Value) -> None:
        value = walk(value)
        if isinstance(value, Compound):
            tick()
            value.write(self)
        elif isinstance(value, int):
            self.add(write_integer(value))
        elif isinstance(value, str):
            self.add(json.dumps(value, ensure_ascii=False))
        else:
            self.add(self.name(value))

    def sequence(self, opening: str, values: Iterable[Value], closing: str) -> None:
        self.add(opening)
        for index, value in enumerate(values):
            if index:
                self.add(", ")
            self.value(value)
        self.add(closing)

    def notation(self, value: Value) -> str:
        outer, self._pieces = self._pieces, []
        with deep_recursion():
            self.value(value)
        text, self._pieces = "".join(self._pieces), outer
        return text

    def text(self, value: Value, breaks: Breaks = Breaks.NONE) -> str:
        """As `notation`, but a term of a syntax sort stands without its quote."""
        value = walk(value)
        if type(value) is Node and value.con.printer is not None:
            return value.con.printer.text(value, self, breaks)
        return self.notation(value)


def show(value: Value) -> str:
    return Writer().notation(value)


def brief(value: Value, width: int = 100, out: Writer | None = None) -> str:
    """A value for a message, which must stay short and quick whatever its size."""
    if len(subvalues(value, limit=_MAX_BRIEF_PARTS)) == _MAX_BRIEF_PARTS:
        return "(a large value)"
    text = (out or Writer()).notation(value)
    return text if len(text) <= width else text[: width - 3] + "..."
