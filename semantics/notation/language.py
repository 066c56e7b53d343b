"""A checked language: every name resolved, every quote read. Goals are terms too."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import field
from enum import IntEnum
from functools import cached_property
from typing import Any, Self, TypeAlias, TypeVar

from grammars.support.frozen import frozen
from grammars.support.source import Span
from lambda_machine.core.sorts import STR, Sort
from lambda_machine.core.terms import Name, Operation, Scope, Term
from semantics.notation.symbols.binding_specs import Namespaces
from semantics.notation.symbols.signature import Signature

VariantName: TypeAlias = int | str
Slot = TypeVar("Slot")


class Holds(Operation):
    """A judgment, or any other relation, by name."""

    operator: str


class Steps(Operation):
    """`ARROW*` or `ARROW!`. The arguments are those of one step."""

    operator: tuple[str, str]  # the judgment, and `*` or `!`


class Unify(Operation):
    """The goal `a = b`."""


class Test(Operation):
    """A Boolean expression as a goal."""


class All(Operation):
    """A conjunction of goals."""


class Either(Operation):
    """A disjunction of goals."""


class Not(Scope):
    """A goal that holds if its one argument has no solution."""


@frozen(eq=False)
class Each(Scope):
    """A goal for each item of some lists.

    The arguments are the goal, then `operator` patterns, then as many lists. The last `threads`
    of these pass a value from item to item: the pattern is the pair of that value before and after
    an item, and in place of a list stands the pair of its first and last values.
    """

    operator: int
    threads: int = 0


class Collect(Scope):
    """The set comprehension `{member | goal}`."""


class CollectList(Collect):
    """The list comprehension `[member | goal]`, with an item for each solution in turn."""


class AttributeOf(Operation):
    """The expression `e.a`, whose one argument is `e`."""

    operator: tuple[str, str]  # the sort, and the attribute


@frozen
class Rule:
    """An inference rule. `conclusion` has a term for each slot of its relation."""

    name: str
    conclusion: tuple[Term, ...]
    premises: tuple[Term, ...]
    span: Span | None
    otherwise: Span | None = None  # where it says that it applies only if no other rule does


Part: TypeAlias = "str | int | tuple[Part, ...]"  # a symbol, the number of a slot, or a tuple


@frozen
class Form:
    """How a judgment is written, such as `G |- e : T`: its symbols and its slots."""

    name: str
    parts: tuple[Part, ...]
    slots: tuple[Name, ...]
    inputs: int  # the slots before the last part, which is the output
    stepping: int  # how many slots stand on each side of a final arrow; 0 if there is none
    span: Span
    declared: tuple[bool, ...] | None = None  # for each slot, whether an `inputs` line names it

    @property
    def mode(self) -> tuple[bool, ...]:
        """Which slots are inputs, by what is written. `modes.py` also goes by the uses."""
        return self.declared or tuple(index < self.inputs for index in range(len(self.slots)))

    def split(self, args: Sequence[Slot]) -> tuple[tuple[Slot, ...], tuple[Slot, ...]]:
        """Of something for each slot, those of the inputs and those of the outputs."""
        pairs = list(zip(args, self.mode, strict=True))
        return tuple(a for a, known in pairs if known), tuple(a for a, known in pairs if not known)


@frozen
class Judgment:
    """A relation with its form and its rules."""

    form: Form
    rules: tuple[Rule, ...]


@frozen
class Equation:
    """One equation of a function: `f patterns = body when guard`."""

    patterns: tuple[Term, ...]
    guard: tuple[Term, ...]
    body: Term
    span: Span | None


@frozen
class Function:
    """A function, whose value is that of its first equation that applies."""

    name: str
    arity: int
    equations: tuple[Equation, ...]
    sort: Sort | None = None
    span: Span | None = None


@frozen
class Program:
    """The `program` line: the variable that a text is parsed into, and the other inputs."""

    variable: Name
    givens: tuple[Name, ...]
    defaults: Mapping[str, Rule]  # a rule whose conclusion is the value

    @property
    def inputs(self) -> tuple[Name, ...]:
        return self.variable, *self.givens


@frozen
class Meaning:
    """A semantics or a view. Its rule concludes the program, the givens and the result."""

    is_view: bool
    rule: Rule
    recognizer: str = ""  # if it only accepts or rejects a text, what it is: "an automaton"

    @property
    def is_verdict(self) -> bool:
        """Whether it reads a program as raw text, and says only whether that is accepted."""
        return bool(self.recognizer)


@frozen
class Example:
    """A program with the results that it should give. Each rule concludes one value."""

    program: Span
    givens: Mapping[str, Rule]
    results: tuple[Rule, ...]
    span: Span


@frozen
class Property:
    """A claim that the conclusion holds wherever the premises do."""

    name: str
    variables: tuple[Name, ...]  # those that mean "for all"
    premises: tuple[Term, ...]
    conclusion: tuple[Term, ...]
    span: Span
    cases: tuple[Mapping[str, Rule], ...] = ()  # to try first: values for some of the variables


@frozen
class Metarule:
    """When to move to a variant. Its rule concludes the program, givens, `current` and `round`."""

    variant: VariantName
    rule: Rule


@frozen
class Attributed:
    """A sort with attributes, which is all that an expression `e.a` needs to know."""

    sort: Sort
    inherited: tuple[str, ...]
    synthesized: tuple[str, ...]

    @property
    def attributes(self) -> tuple[str, ...]:
        return self.inherited + self.synthesized


@frozen
class Foreign:
    """What a Python caller hands to `load`."""

    functions: Mapping[str, Callable[..., Any]] = field(default_factory=dict)
    goals: Mapping[str, Callable[..., Any]] = field(default_factory=dict)


class Style(IntEnum):
    """How a definition runs, which says what can be changed in it and where it can be watched."""

    RULE = 1  # in any direction: its goals may bind any of its variables
    EQUATION = 2  # `given` binds the variables, the goals guard it, and it has one result
    CONSTRAINTS = 3  # its results and goals all hold at once, in no order


@frozen
class Definition:
    """A rule, an equation or the like, as the tools that know no formalism see it."""

    owner: str  # the relation that it helps to define
    index: int  # its place there
    name: str  # in a report
    style: Style
    given: tuple[Term, ...]  # the terms whose variables come with values
    goals: tuple[Term, ...]
    results: tuple[Term, ...]
    span: Span | None
    label: str | None = None  # in a profile, if it is listed there
    is_required: bool = False  # whether its formalism cannot do without it
    also_calls: tuple[str, ...] = ()  # relations that it calls, though its terms do not say so

    @property
    def key(self) -> tuple[str, int, str]:
        """What tells it from the language's other definitions."""
        return self.owner, self.index, self.name

    @property
    def terms(self) -> tuple[Term, ...]:
        return *self.given, *self.results, *self.goals


# What takes a definition's place. None leaves it out, and is not for one that is required.
Change: TypeAlias = Callable[[Definition], Definition | None]


class Elaborated(ABC):
    """One formalism's share of a language, as frozen data. The lowest part of `Formalism`."""

    def functions(self) -> Mapping[str, Function]:
        """The functions that it defines by written equations."""
        return {}

    def judgments(self) -> Mapping[str, Judgment]:
        return {}

    def roots(self) -> Sequence[str]:
        """Its relations that count as used, whether or not a semantics calls them."""
        return ()

    @abstractmethod
    def map_definitions(self, change: Change) -> Self:
        """A copy with each definition changed. They are listed through this too."""


Share = TypeVar("Share", bound=Elaborated)


@frozen
class CheckedSpec:
    """One variant of a language, with all its declarations checked."""

    name: str
    variant: VariantName
    signature: Signature
    namespaces: Namespaces
    formalisms: tuple[Elaborated, ...]  # those whose blocks it has
    attributed: Mapping[str, Attributed]
    program: Program | None
    meanings: Mapping[str, Meaning]
    examples: tuple[Example, ...]
    properties: tuple[Property, ...]
    metarules: tuple[Metarule, ...]
    foreign: Foreign

    @cached_property
    def functions(self) -> Mapping[str, Function]:
        return {n: f for share in self.formalisms for n, f in share.functions().items()}

    @cached_property
    def judgments(self) -> Mapping[str, Judgment]:
        return {n: j for share in self.formalisms for n, j in share.judgments().items()}

    def shares(self, kind: type[Share]) -> list[Share]:
        """Those of its formalisms that are of a class."""
        return [share for share in self.formalisms if isinstance(share, kind)]

    @property
    def reads_text(self) -> bool:
        """Whether every text is a program, even one that its grammar refuses."""
        has_recognizer = any(self.meanings[name].is_verdict for name in self.semantics)
        return has_recognizer or (self.program is not None and self.program.variable.sort is STR)

    @property
    def semantics(self) -> list[str]:
        return [name for name, meaning in self.meanings.items() if not meaning.is_view]


def attributes_relation(sort: str) -> str:
    """The name of the relation of an occurrence and all its attributes. No user can write it."""
    return f"attributes of {sort}"


def attribute_variable(owner: str, attribute: str, span: Span | None = None) -> Name:
    return Name(f"{owner.partition('#')[0]}.{attribute}#{owner}", span=span)
