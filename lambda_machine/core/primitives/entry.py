"""What is known about a primitive, whichever back end asks."""

from __future__ import annotations

from collections.abc import Callable, Collection
from dataclasses import KW_ONLY
from enum import Enum
from typing import ClassVar, NamedTuple

from grammars.support.frozen import frozen
from grammars.terms.trees import Value
from lambda_machine.core.sorts import INT, Sort

# How tightly an operator binds, loosest first.
OR_LEVEL, AND_LEVEL, NOT_LEVEL, COMPARISON_LEVEL, LIST_LEVEL = range(1, 6)
SUM_LEVEL, PRODUCT_LEVEL, MINUS_LEVEL, APPLY_LEVEL = range(6, 10)


class Grouping(Enum):
    """How a row of operators of one level is bracketed."""

    LEFT = "left"
    RIGHT = "right"
    CHAIN = "chain"  # `a < b < c` is `a < b and b < c`


@frozen
class Infix:
    """Its name stands between its two operands."""

    level: int
    grouping: Grouping = Grouping.LEFT


@frozen
class Prefix:
    """A sign stands before its operand."""

    level: int
    sign: str


@frozen
class Named:
    """It is applied by name, as a function is."""


class NameUse(Enum):
    """What a primitive can show of the spelling of names."""

    EQUIVARIANT = "equivariant"  # renaming all names alike in its operands only renames its result
    READS_NAMES = "reads names"  # as that, unless it is given a name; it never shows a bound one
    SHOWS_NAMES = "shows names"


COMPARISON = Infix(COMPARISON_LEVEL, Grouping.CHAIN)


@frozen(eq=False)
class Primitive:
    """An operation that Python carries out. Each default is the one that promises nothing.

    `apply` returns a value or raises `Failure`. Given a value with unknowns in it, it does what it
    can, and raises `Unresolved` only if its result depends on one.
    """

    name: str
    apply: Callable[..., Value]
    parameters: tuple[Sort | None, ...] = ()  # the sorts that its operands need
    result: Sort | None = None  # a sort that its result is certain to have
    fixity: Infix | Prefix | Named | None = None  # None: it is written with brackets, or never
    _: KW_ONLY
    word: str = ""  # its name in generated code, where `name` will not do
    is_total: bool = False  # it cannot fail on operands of the sorts that it needs
    is_commutative: bool = False
    is_idempotent: bool = False  # it returns one of its operands, and does so if they are all one
    shallow: int = 0  # of this many first operands it needs only the outside, however long
    watches_all: bool = False  # any unknown in its operands may settle it, not only the first
    names: NameUse = NameUse.SHOWS_NAMES

    is_pure: ClassVar[bool] = False

    def __repr__(self) -> str:
        return self.name

    @property
    def identifier(self) -> str:
        return self.word or self.name

    @property
    def is_arithmetic(self) -> bool:
        """Whether it is an operator on integers alone, so that their laws hold of it."""
        sorts = {*self.parameters, self.result}
        return isinstance(self.fixity, Infix | Prefix) and sorts == {INT}


class Pure(Primitive):
    """One that always ends and has no effect, so that it may be applied before run time."""

    is_pure = True


class Coverage(NamedTuple):
    """What a back end does with the primitives, by name.

    One that is `Named` need not be listed: without code of its own it takes the generic path.
    """

    own: Collection[str]
    generic: Collection[str] = ()
    unsupported: Collection[str] = ()
