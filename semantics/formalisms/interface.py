"""The one interface of formalisms.

A formalism is a frozen subclass of `Formalism`, with a line in `registry.HOMES`. The class reads
and checks its blocks; an instance is its share of one checked language. Only `read`, `elaborate`
and `map_definitions` have no default. The hooks that lower layers call are declared there:
`Elaborated` has the definitions, and `Notation` the way from a block to an instance.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, ClassVar, NamedTuple, Protocol

from grammars.support.budget import Budget
from grammars.support.source import Diagnostic, Span
from grammars.terms.trees import Value
from lambda_machine.syntax.lexer import Token
from semantics.formalisms.lowering import Lowering
from semantics.formalisms.traces import TraceData, TraceRequest
from semantics.logic.clauses import Relation
from semantics.logic.search.machine import Args, GoalHandler, Machine
from semantics.logic.session import Session
from semantics.notation.elaborate.formalism import Notation
from semantics.notation.language import Function
from semantics.notation.parse.declarations import Declaration
from semantics.notation.parse.inheritance import Merged
from semantics.notation.symbols.signature import Signature

if TYPE_CHECKING:
    from random import Random


class Entry(NamedTuple):
    """A name that a declaration gives to something, as an editor lists it."""

    kind: str  # in the formalism's own word, such as "state"
    name: Span
    is_attribute: bool = False  # if so, it follows a `.` anywhere; if not, it is its block's own
    is_addition: bool = False  # whether it only says more of what is declared elsewhere


class Formalism(Notation):
    """One kind of block, such as `judgment`: how it is lowered, run, traced and linted."""

    title: ClassVar[str] = "Definitions"  # of its section in a typeset language

    @classmethod
    def entries(cls, declaration: Declaration) -> Iterable[Entry]:
        """What it names, besides itself if it is a function, a judgment or an `Applicable`."""
        return ()

    @classmethod
    def own_words(cls, declaration: Declaration) -> Sequence[Span] | None:
        """The names below its first line, if those lines have a notation of their own."""
        return None

    def lowered_functions(self, signature: Signature) -> Iterable[Function]:
        """The functions that it comes to. The clause program lowers these, for every engine."""
        return self.functions().values()

    def relations(self) -> Mapping[str, Relation]:
        """New relations with no clauses yet, for all but its functions and its judgments."""
        return {}

    def lower(self, lowering: Lowering) -> None:
        """Give its judgments and its `relations` their clauses."""

    def runner(self, lowering: Lowering, name: str) -> Runner | None:
        """Its own way to run and trace a semantics or a view, if it has one."""
        return None

    def findings(self) -> Iterable[Diagnostic]:
        """What lint has to say of it, besides what it says of all definitions."""
        return ()

    def text_sources(self) -> Sequence[TextSource]:
        """What can suggest texts, when a check compares semantics that read raw text."""
        return ()

    def offered(self, lowering: Lowering) -> Mapping[str, Callable[[], Relation]]:
        """Relations that a Python caller can name, besides its functions and its judgments."""
        return {}

    def block_names(self, merged: Merged) -> Sequence[Token]:
        """The names of its blocks in force, which an export copies if it cannot typeset them."""
        return ()


class Runner(ABC):
    """A formalism's own way through one semantics. Its results are those of the clauses."""

    has_tree: ClassVar[bool] = False  # whether it can trace a run as a decorated tree

    def reading(self, text: Span, givens: Sequence[Value]) -> Reading | None:
        """A run that parses the text as it goes. With None, the text is parsed first."""
        return None

    @abstractmethod
    def trace(self, request: TraceRequest, session: Session) -> TraceData:
        """What a run did. Raises `Failure` if there is nothing to show."""


class Reading(Protocol):
    """The first goal of a search that reads a text."""

    seconds_parsing: float

    def start(self, m: Machine) -> tuple[GoalHandler, Args, Args]: ...


class TextSource(Protocol):
    """What suggests texts to try on a semantics that reads raw text."""

    def spellings(self) -> Iterable[str]:
        """A text for each symbol that it can read."""

    def walk(self, length: int, random: Random, budget: Budget) -> Iterator[str]:
        """Ever longer random texts that it reads to their end."""
