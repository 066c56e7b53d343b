"""How a spec wants its notation typeset. Nothing here changes what is parsed or computed."""

from __future__ import annotations

from collections.abc import Mapping
from enum import Enum
from typing import TypeAlias

from grammars.support.frozen import frozen

Parts: TypeAlias = tuple[str | int, ...]  # text, and the numbers of the arguments that go between


class Subject(Enum):
    """What kind of thing has an appearance. With a name, it is a key of `Appearances`."""

    NAME = "name"  # a metavariable or its root, a function, a sort or a data constructor
    TERMINAL = "terminal"
    SYMBOL = "symbol"  # of a judgment
    CONSTRUCTOR = "constructor"
    JUDGMENT = "judgment"
    FUNCTION = "function"
    LOOKUP = "lookup"  # by the name of the sort that is looked up
    UPDATE = "update"
    SUBSTITUTION = "substitution"  # this and the next have no name
    QUOTE = "quote"


@frozen
class Appearance:
    """A template in plain text, or in the author's own LaTeX, or one of each."""

    text: Parts | None
    latex: Parts | None = None
    arity: int = 0


Appearances: TypeAlias = Mapping[tuple[Subject, str], Appearance]
