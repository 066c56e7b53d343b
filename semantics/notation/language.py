"""A checked language: every name resolved, every quote read. Goals are terms too."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, TypeAlias

from grammars.support.source import Span
from lambda_machine.core.sorts import STR, Sort
from lambda_machine.core.terms import Name, Operation, Scope, Term
from semantics.notation.symbols.binding_specs import Namespaces
from semantics.notation.symbols.signature import Signature

if TYPE_CHECKING:
    from grammars.automata.accepted_language import Recognizer
    from grammars.traversal.plan import Plan

VariantName: TypeAlias = int | str


class Holds(Operation):
    """A judgment, or any other relation, by name."""

    operator: str


class Steps(Operation):
    """`ARROW*` or `ARROW!`. The arguments are those of one step."""

    operator: tuple[str, str]  # the judgment, and `*` or `!`


class Unify(Operation):
    pass


class Test(Operation):
    """A Boolean expression as a goal."""


class All(Operation):
    pass


class Either(Operation):
    pass


class Not(Scope):
    pass


class Each(Scope):
    """The arguments are the goal, then `operator` patterns, then as many lists."""

    operator: int


class Collect(Scope):
    """`{member | goal}`"""


class AttributeOf(Operation):
    operator: tuple[str, str]  # the sort, and the attribute


@dataclass(frozen=True)
class Rule:
    name: str
    conclusion: tuple[Term, ...]
    premises: tuple[Term, ...]
    span: Span | None


Part: TypeAlias = "str | int | tuple[Part, ...]"  # a symbol, the number of a slot, or a tuple


@dataclass(frozen=True)
class Form:
    name: str
    parts: tuple[Part, ...]
    slots: tuple[Name, ...]
    inputs: int  # the slots before the last part, which is the output
    stepping: int  # how many slots stand on each side of a final arrow; 0 if there is none
    span: Span


@dataclass(frozen=True)
class Judgment:
    form: Form
    rules: tuple[Rule, ...]


@dataclass(frozen=True)
class Equation:
    patterns: tuple[Term, ...]
    guard: tuple[Term, ...]
    body: Term
    span: Span | None


@dataclass(frozen=True)
class Function:
    name: str
    arity: int
    equations: tuple[Equation, ...]
    sort: Sort | None = None
    span: Span | None = None


@dataclass(frozen=True, eq=False)
class Wrapper:
    """Its equation takes the threaded variables and the object, and gives the variables."""

    moment: str  # "prefix", "target" or "suffix"
    classes: frozenset[str]  # the concrete ones at which it is tried
    equation: Equation


@dataclass(frozen=True)
class Traversal:
    name: str
    plan: Plan
    successful_only: bool
    start: Equation  # from the root and the other arguments to the threaded variables
    wrappers: tuple[Wrapper, ...]
    end: Equation  # from the threaded variables and the root to the result
    sort: Sort | None
    span: Span


@dataclass(frozen=True)
class Program:
    variable: Name
    givens: tuple[Name, ...]
    defaults: Mapping[str, Rule]  # a rule whose conclusion is the value

    @property
    def inputs(self) -> tuple[Name, ...]:
        return self.variable, *self.givens


@dataclass(frozen=True)
class Meaning:
    """Its rule concludes the program, the givens and the result."""

    is_view: bool
    rule: Rule
    automaton: str | None = None  # the one that it consists of, which reads the program's text


@dataclass(frozen=True)
class Example:
    program: Span
    givens: Mapping[str, Rule]
    results: tuple[Rule, ...]
    span: Span


@dataclass(frozen=True)
class Property:
    name: str
    variables: tuple[Name, ...]  # those that mean "for all"
    premises: tuple[Term, ...]
    conclusion: tuple[Term, ...]
    span: Span


@dataclass(frozen=True)
class Metarule:
    """Its rule concludes the program, the givens, `current` and `round`."""

    variant: VariantName
    rule: Rule


@dataclass(frozen=True)
class Child:
    """An occurrence in a production, whose attributes are the variables `name.attribute`."""

    variable: Name
    sort: str


@dataclass(frozen=True)
class AttributeEquation:
    target: Name
    value: Term
    span: Span | None  # None where it is copied from the parent


@dataclass(frozen=True)
class Case:
    subject: Child
    pattern: Term
    children: tuple[Child, ...]
    equations: tuple[AttributeEquation, ...]
    conditions: tuple[Term, ...]
    production: str  # as the user would write it
    span: Span | None

    @property
    def is_injection(self) -> bool:
        return isinstance(self.pattern, Name)


@dataclass(frozen=True)
class Attributed:
    """A sort with attributes."""

    sort: Sort
    inherited: tuple[str, ...]
    synthesized: tuple[str, ...]
    cases: tuple[Case, ...] = ()

    @property
    def attributes(self) -> tuple[str, ...]:
        return self.inherited + self.synthesized


@dataclass(frozen=True)
class Foreign:
    """What a Python caller hands to `load`."""

    functions: Mapping[str, Callable[..., Any]] = field(default_factory=dict)
    goals: Mapping[str, Callable[..., Any]] = field(default_factory=dict)


@dataclass(frozen=True)
class CheckedSpec:
    name: str
    variant: VariantName
    signature: Signature
    namespaces: Namespaces
    functions: Mapping[str, Function]
    judgments: Mapping[str, Judgment]
    attributed: Mapping[str, Attributed]
    program: Program | None
    meanings: Mapping[str, Meaning]
    examples: tuple[Example, ...]
    properties: tuple[Property, ...]
    metarules: tuple[Metarule, ...]
    foreign: Foreign
    automata: Mapping[str, Recognizer] = field(default_factory=dict)  # each is a judgment too
    traversals: Mapping[str, Traversal] = field(default_factory=dict)

    @property
    def reads_text(self) -> bool:
        """Whether every text is a program, even one that its grammar refuses."""
        has_automaton = any(self.meanings[name].automaton for name in self.semantics)
        return has_automaton or (self.program is not None and self.program.variable.sort is STR)

    @property
    def semantics(self) -> list[str]:
        return [name for name, meaning in self.meanings.items() if not meaning.is_view]


def attributes_relation(sort: str) -> str:
    """The name of the relation of an occurrence and all its attributes. No user can write it."""
    return f"attributes of {sort}"


def attribute_variable(owner: str, attribute: str, span: Span | None = None) -> Name:
    return Name(f"{owner.partition('#')[0]}.{attribute}#{owner}", span=span)
