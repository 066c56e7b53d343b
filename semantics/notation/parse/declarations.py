"""What the blocks of a file declare. Expressions and goals are still tokens here, since reading
them needs the whole language's names, judgment forms and grammar.
"""

from __future__ import annotations

from dataclasses import field

from grammars.parsing.grammar import Level, Repetition
from grammars.support.frozen import frozen
from grammars.support.source import Span
from lambda_machine.syntax.lexer import Token, Tokens


@frozen
class Declaration:
    """What a block, or a line of one, declares."""

    # Which file or variant of an `extends` chain it was written in, from 0. Set by merging.
    layer: int = field(default=0, kw_only=True)
    keyword: str = field(default="", kw_only=True)  # that of its block. Set by reading.


@frozen
class Applicable(Declaration):
    """A block that is called as a function is, and that a variant restates whole."""

    name: Token
    signature: Tokens

    @property
    def arity(self) -> int:
        return 1


@frozen
class Header(Declaration):
    """The line `language Name extends Other`."""

    name: Token
    extends: Token | None


@frozen
class Import(Declaration):
    """The line `import name` or `import "path"`."""

    name: Token


@frozen
class Domain(Declaration):
    """A line of `domains`. With `adds`, it starts with `...` and keeps the inherited ones."""

    name: Token
    roots: Tokens
    alternatives: tuple[Alternative, ...] = ()
    adds: bool = False


@frozen
class Alternative(Declaration):
    """What stands between two bars of a domain."""

    tokens: Tokens


@frozen
class Item:
    """A literal (a string token), a metavariable, a layout token or `nospace` in a production."""

    token: Token
    repeat: Repetition = ""
    separator: str | None = None


@frozen
class Binding:
    """A clause `binds source in scopes`, or `binds (finder source) in scopes`."""

    source: Token
    finder: Token | None
    scopes: Tokens
    later: Token | None = None  # the list after `later`, whose items bind in those that follow


@frozen
class ProductionText(Declaration):
    """One production of a syntax sort, with its constructor and its clauses."""

    items: tuple[Item, ...]
    constructor: Token | None
    bindings: tuple[Binding, ...]
    internal: bool
    span: Span
    exports: Tokens | None = None  # None if it does not say
    template: Token | None = None  # the string after `layout`


@frozen
class SyntaxSort(Declaration):
    """A line of `syntax`: a sort with its productions, or a token with its pattern."""

    name: Token
    roots: Tokens
    productions: tuple[ProductionText, ...] = ()
    adds: bool = False
    pattern: Token | None = None
    reader: Token | None = None  # the function after `as`
    inverse: Token | None = None


@frozen
class Ignore(Declaration):
    """The line `ignore /pattern/`, or with a `closer`, `ignore nested "opener" "closer"`."""

    pattern: Token
    closer: Token | None = None


@frozen
class PrecedenceLine(Declaration):
    """A line of `precedence`: levels of constructors, tightest first."""

    levels: tuple[Level, ...]
    names: Tokens


@frozen
class EquationText(Declaration):
    """The line `name patterns = body when guard`."""

    name: Token
    patterns: Tokens
    body: Tokens
    guard: Tokens
    span: Span


@frozen
class Function(Declaration):
    """A `function` block."""

    name: Token
    signature: Tokens
    equations: tuple[EquationText, ...]


@frozen
class RuleText(Declaration):
    """An inference rule, with one entry in `premises` for each line above its bar."""

    name: str
    premises: tuple[Tokens, ...]
    conclusion: Tokens
    name_span: Span
    span: Span
    is_named: bool = True  # if not, `name` is made up for messages


@frozen
class Judgment(Declaration):
    """A `judgment` block. `drops` names the inherited rules that it takes away."""

    name: Token
    form: Tokens
    rules: tuple[RuleText, ...]
    drops: tuple[Tokens, ...] = ()
    inputs: Tokens = field(default=(), kw_only=True)  # its line `inputs S, T`
    # Its rules if that line is a premise, as it is where `inputs` is one of the file's own names.
    rules_if_premise: tuple[RuleText, ...] | None = field(default=None, kw_only=True)


@frozen
class ProgramText(Declaration):
    """The line `program name given …`. A given with no default has no tokens."""

    name: Token
    givens: tuple[tuple[Token, Tokens], ...]


@frozen
class MeaningText(Declaration):
    """A semantics, or a view."""

    name: Token
    is_view: bool
    body: Tokens
    guard: Tokens


@frozen
class ExampleText(Declaration):
    """The line `example "text" given … gives …`."""

    text: Token
    givens: tuple[tuple[Token, Tokens], ...]
    results: tuple[Tokens, ...]
    span: Span


@frozen
class PropertyText(Declaration):
    """A `property` block, which is written as one rule and then any `case` lines."""

    name: Token
    rule: RuleText
    cases: tuple[Tokens, ...] = ()  # what follows each `case`


@frozen
class MetaruleText(Declaration):
    """The line `variant name when guard` of a `metarules` block."""

    variant: Token
    guard: Tokens
    span: Span


@frozen
class Metarules(Declaration):
    """A `metarules` block, which replaces the inherited one."""

    rules: tuple[MetaruleText, ...]


@frozen
class TypesetText(Declaration):
    """The line `pattern as "text" latex "source"`, which has at least one of the two strings."""

    pattern: Tokens
    text: Token | None
    latex: Token | None


@frozen
class Drop(Declaration):
    """Takes away inherited semantics, views or properties."""

    names: Tokens


@frozen
class Variant(Declaration):
    """A `variant` block, whose body holds blocks of its own."""

    name: Token
    extends: Token | None
    body: Span  # read only when the variant is needed
