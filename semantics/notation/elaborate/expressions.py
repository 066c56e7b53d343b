"""Resolves the names of an expression, opens its quotes and checks its sorts."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

from grammars.parsing.grammar import ID
from grammars.support.source import InvalidInput, Span, did_you_mean, invalid, listing
from grammars.terms.configurations import configurations_in
from lambda_machine.core import primitives, sort_inference, sorts, static_sorts
from lambda_machine.core.primitives import BUILT_IN, RESERVED
from lambda_machine.core.sort_inference import clash, union
from lambda_machine.core.sorts import (
    BOOL,
    HOLE,
    Arrow,
    ListOf,
    SequenceOf,
    Sort,
    StringOf,
)
from lambda_machine.core.terms import (
    Apply,
    Build,
    Call,
    Const,
    Fix,
    If,
    Lambda,
    Let,
    Name,
    Prim,
    Term,
    is_prim,
    plain,
    prim,
    unapplied,
)
from lambda_machine.syntax import parser
from lambda_machine.syntax.lexer import Tokens
from semantics.notation import readings
from semantics.notation.diagnostics import MAX_QUOTED, Obsolete
from semantics.notation.elaborate import configurations, hints, library
from semantics.notation.elaborate.environment import Environment
from semantics.notation.elaborate.primitives import Typed, folded, infer_primitive
from semantics.notation.elaborate.variable_sorts import VariableSorts
from semantics.notation.language import AttributeOf, Collect, CollectList
from semantics.notation.symbols.quotes import Computed, Items, Phrase

_FUNCTION = sorts.arrow(None, None)


class ExpressionElaborator(VariableSorts):
    """Reads the expressions of one rule, equation or query, which share their variables."""

    def __init__(self, environment: Environment, layer: int | None, is_query: bool = False) -> None:
        super().__init__()
        self.environment, self.signature = environment, environment.signature
        layers = environment.symbol_table.layers
        self.symbol_table = layers[-1 if layer is None else layer]
        self.is_inherited = self.symbol_table is not layers[-1]
        self.is_query = is_query
        self.bound: dict[str, Name] = {}  # by a lambda, `let` or `each` around this place
        self.applied: dict[str, Span | None] = {}  # variables that have only been used as functions
        self.allows_plain_variables = not is_query
        self.is_binding = False  # in a pattern, where any lower-case name is a variable
        self.inputs: list[Term] = []  # the patterns of an equation, or a conclusion's inputs
        self._binder: dict[str, Name] | None = None
        self.read_goals: Callable[[Tokens], Term]

    def unique(self, name: str) -> str:
        return f"{name}#{next(self.environment.numbers)}"

    def check(self, term: Term, expected: Sort | None, is_slot: bool = False) -> Term:
        checked, sort = self.infer(term, expected, is_slot)
        self.require(term, sort, expected)
        return checked

    def require(self, term: Term, sort: Sort | None, expected: Sort | None) -> None:
        # What is inherited was checked where it was written; here it may just never match.
        if not self.is_inherited and clash(sort, expected):
            text = term.span.text if term.span and len(term.span.text) < MAX_QUOTED else ""
            message = (
                f"{f'`{text}`' if text else 'this'} is of sort {sort}, but {expected} is expected"
            )
            hint = "check the signature or the form"
            if isinstance(term, Name) and (root := self.symbol_table.root_of(term.name)):
                hint = (
                    f"it takes its sort from the root `{root}`; another name may be what you need"
                )
            elif sort_inference.is_only(sort, Arrow):
                hint = "an argument is missing; arguments stand side by side, as in `f a b`"
            elif is_prim(term, *parser.LEVELS) and hints.is_syntactic(expected):
                hint = f"{hint}; {hints.quote_it(term)}"
            else:
                signatures = {name: head.sort for name, head in self.environment.heads.items()}
                hint = hints.for_tuple(term, signatures) or hint
            raise invalid(term.span, message, hint)

    def pattern(self, term: Term, expected: Sort | None) -> Term:
        outer, self.is_binding = self.is_binding, True
        try:
            checked = self.check(term, expected)
        finally:
            self.is_binding = outer
        if self._binder is None:
            self.inputs.append(checked)
        return checked

    @contextmanager
    def binding(
        self, patterns: Sequence[Term], known: Sequence[Sort | None]
    ) -> Iterator[list[Term]]:
        """Read patterns whose variables are new, and hide any of the same names inside."""
        outer, self._binder = (self.bound, self._binder), {}
        try:
            checked = [self.pattern(p, sort) for p, sort in zip(patterns, known, strict=True)]
            self.bound, self._binder = self.bound | self._binder, None
            yield checked
        finally:
            self.bound, self._binder = outer

    def infer(self, term: Term, hint: Sort | None = None, is_slot: bool = False) -> Typed:
        """A term with its names resolved, and its sort.

        `hint` is the sort that the place expects, and `is_slot` says that it can bind a variable.
        """
        match term:
            case Const(value):
                return term, static_sorts.of_value(value)
            case Name() | Apply() | parser.Form():
                return self._application(term, hint, is_slot)
            case parser.Quote(token):
                expected = self.environment.syntax_sorts(hint)
                quoted = self.signature.quotes(self.symbol_table).read(
                    token, expected, self.is_query
                )
                return self._quoted(quoted, hint)
            case Build():
                slots = sort_inference.slots(hint, term.operator)
                items = [self.infer(a, h, is_slot) for a, h in zip(term.args, slots, strict=True)]
                built = folded(term.with_children([item for item, _ in items]))
                return built, sorts.tuple_of([sort for _, sort in items])
            case Prim():
                return infer_primitive(self, term, hint, is_slot)
            case If(condition, then, otherwise):
                checked = self.check(condition, BOOL)
                ends: list[dict[str, Sort]] = []
                with self.branch(ends):
                    a, first = self.infer(then, hint)
                with self.branch(ends):
                    b, second = self.infer(otherwise, hint)
                self.join(ends)
                self.require(then, first, hint if first is not BOOL else None)
                self.require(otherwise, second, hint if second is not BOOL else None)
                return term.with_children([checked, a, b]), union([first, second])
            case Lambda(pattern, body):
                argument, result = sort_inference.sides(hint)
                with self.branch(), self.binding([pattern], [argument]) as (parameter,):
                    body, sort = self.infer(body, result)
                self.require(term.body, sort, result)
                return Lambda(parameter, body, span=term.span), sorts.arrow(argument, sort)
            case Let(pattern, value, body):
                value, sort = self.infer(value, self.declared_sort(pattern))
                with self.binding([pattern], [sort]) as (parameter,):
                    body, sort = self.infer(body, hint)
                return Let(parameter, value, body, span=term.span), sort
            case parser.Is():
                # `Float` is missing if a later layer has taken the name for a constructor.
                name = self.symbol_table.require_sort(term.operator)
                sort = self.signature.sorts.get(name, sorts.FLOAT)
                subject = self.infer(term.args[0], None)[0]
                return Prim(primitives.is_of(sort), (subject,), span=term.span), BOOL
            case parser.Record():
                return configurations.record(self, term, hint, is_slot)
            case parser.Attribute():
                return self._part(term) or (self.attribute(term), None)
            case parser.Comprehension(member, goals):
                outer, self.allows_plain_variables = self.allows_plain_variables, True
                with self.branch():
                    goal = self.read_goals(goals)
                    member, sort = self.infer(member, sort_inference.element(hint))
                self.allows_plain_variables = outer
                if term.is_list:
                    listed = sort_inference.guessed(sorts.list_of(sort))
                    return CollectList(None, (member, goal), span=term.span), listed
                return Collect(None, (member, goal), span=term.span), sorts.set_of(sort)
        raise AssertionError(term)

    def declared_sort(self, term: Term) -> Sort | None:
        if not isinstance(term, Name) or (self.is_query and not term.name.startswith("?")):
            return None
        return self.signature.sorts.get(self.symbol_table.sort_of(term.name) or "")

    def _quoted(self, term: Term, place: Sort | None) -> Typed:
        """The tree of a quote as a term that builds it. `place` is the sort that is expected."""
        match term:
            case Const():
                return self.infer(term)
            case Computed():
                inner, sort = self.infer(term.args[0], place)
                if not sort_inference.is_only(sort, ListOf, SequenceOf):
                    self.require(term.args[0], sort, place)
                return inner, sort
            case Name(name) if name == "hole" and not self.symbol_table.sort_of(name):
                return Const(HOLE, span=term.span), None
            case Name():
                variable, sort = self.variable(term, place)
                return self._as_identifier(variable, place), sort
            case Phrase():
                constructor = self.signature.constructors.get(term.operator)
                if constructor is None or constructor.arity != len(term.args):
                    raise Obsolete
                pairs = zip(term.args, constructor.slots, strict=True)
                args = tuple([self._quoted(arg, slot)[0] for arg, slot in pairs])
                return folded(Build(constructor, args, span=term.span)), self.signature.built_by(
                    constructor
                )
        assert isinstance(term, Items)
        element = sort_inference.element(place)
        rest: Term = prim("list", span=term.span)
        for arg, is_run in reversed(list(zip(term.args, term.operator, strict=True))):
            part, sort = self._quoted(arg, self.signature.list_of(element) if is_run else element)
            is_literal = isinstance(rest, Prim) and rest.operator.name == "list"
            if is_run or (
                isinstance(arg, Computed) and sort_inference.is_only(sort, ListOf, SequenceOf)
            ):
                rest = part if is_literal and not rest.children else prim("++", part, rest)
            else:
                rest = prim("list", part, *rest.children) if is_literal else prim("::", part, rest)
            rest = rest if rest.span else replace(rest, span=term.span)
        return folded(rest), self.signature.list_of(element)

    def _as_identifier(self, variable: Name, place: Sort | None) -> Name:
        """Where a declared token may stand too, an `Id` is what the lexer would call one."""
        grammar = self.signature.grammar
        if variable.sort is not sorts.ID or place is None or place.name not in grammar.by_sort:
            return variable
        included = grammar.included(place.name)
        others = tuple(pattern for name, pattern in grammar.tokens.items() if name in included)
        return replace(variable, sort=Sort(ID, [StringOf(avoiding=others)])) if others else variable

    def variable(self, term: Name, hint: Sort | None) -> tuple[Name, Sort | None]:
        name, declared = term.name, self.declared_sort(term)
        if self._binder is not None and name != "_":
            self._binder.setdefault(name, Name(self.unique(name), declared))
        scope = self.bound if self._binder is None else self._binder
        if name in scope:
            name, declared = scope[name].name, scope[name].sort
        elif name == "_":
            name = self.unique(name)
        elif name.startswith("?") and not self.is_query:
            raise invalid(term.span, "an unknown belongs in a query", f"write `{name[1:]}`")
        if self.variables.get(name) is None:
            self.variables[name] = declared or hint
        if declared:
            self.declared.add(name)
        self.applied.pop(name, None)
        sort = self.variables[name]
        if (notes := readings.current()) and term.span and plain(term.name) == term.name:
            notes.variables[term.span] = sort
        return Name(name, sort if name.startswith("?") else declared, span=term.span), sort

    def _application(self, term: Term, hint: Sort | None, is_slot: bool) -> Typed:
        head, arguments = unapplied(term)
        if isinstance(head, parser.Form):
            name = head.operator.name
            if name in self.signature.constructors:
                return self._applied(*self._construct(head, is_slot), arguments, term)
            is_spread = name in self.environment.foreign.functions or name in RESERVED
            is_spread |= self._is_library(head.operator)
            items = (
                head.args if is_spread and head.args else [parser.tuple_term(head.args, head.span)]
            )
            head, arguments = head.operator, [*items, *arguments]
        if not isinstance(head, Name):
            return self._applied(*self.infer(head), arguments, term)
        name = head.name
        is_function = bool(arguments) or not (is_slot or self.is_binding or clash(hint, _FUNCTION))
        if is_function and self._is_library(head):
            return self._built_in(name, arguments, term, hint)
        if not self._is_variable(name, bool(arguments), is_slot):
            return self._global(head, arguments, term, hint)
        is_new = name not in self.variables and name not in self.bound
        variable, sort = self.variable(head, None if arguments else hint)
        if arguments and (is_new or name in self.applied) and sort is None:
            self.applied[name] = head.span
        return self._applied(variable, sort, arguments, term)

    def _is_variable(self, name: str, is_applied: bool, is_slot: bool) -> bool:
        if name in self.bound or name.startswith("?") or name == "_":
            return True
        if name in self.signature.constructors or (name == "hole" and self._has_contexts()):
            return False
        is_metavariable = not self.is_query and self.symbol_table.sort_of(name) is not None
        if self.is_binding and not is_applied:
            return is_metavariable or not name[0].isupper()
        if name in self.variables and name not in self.applied:
            return not (is_applied and is_metavariable and self._is_function(name))
        if self._is_function(name):
            is_view = name in self.environment.merged.meanings
            has_parameters = self.environment.heads[name].arity > 0
            return not is_applied and has_parameters and (is_metavariable or (is_view and is_slot))
        if is_metavariable or (name in RESERVED and is_slot and not is_applied):
            return is_metavariable or self.allows_plain_variables
        return name not in RESERVED and not name[0].isupper() and self.allows_plain_variables

    def _is_library(self, head: Name) -> bool:
        """Whether a name is the library's, because the spec has no use of its own for it here."""
        name, table = head.name, self.symbol_table
        if name in RESERVED or not (name in BUILT_IN or name in library.PRELUDE):
            return False
        taken = (self.bound, self.variables, self.signature.constructors, table.merged.judgments)
        if any(name in names for names in (*taken, self.environment.foreign.goals)):
            return False
        if self._is_function(name):
            return False
        if self.is_query or head.span is None:
            return True
        return table.sort_of(name) is None and not table.own_names.may_bind(name, head.span)

    def _is_function(self, name: str) -> bool:
        environment = self.environment
        is_known_here = self.symbol_table.declares(name) or name in environment.foreign.functions
        return is_known_here and name in environment.heads

    def _has_contexts(self) -> bool:
        return any(sort.is_context for sort in self.signature.sorts.values())

    def _global(self, head: Name, arguments: list[Term], whole: Term, hint: Sort | None) -> Typed:
        """A constructor, `hole`, a function or a built-in, applied to its arguments."""
        name = head.name
        if name in self.signature.constructors:
            constructor = self.signature.constructors[name]
            if constructor.arity and arguments:
                shape = f"{name}({', '.join(map(str, constructor.slots))})"
                raise invalid(whole.span, "a constructor's arguments touch it, in brackets", shape)
            return self._applied(
                *self._construct(parser.Form(head, (), span=head.span), False), arguments, whole
            )
        if name == "hole" and self._has_contexts():
            return Const(HOLE, span=head.span), None
        is_ours = self._is_function(name)
        if not is_ours and name not in RESERVED:
            raise self.unknown_name(name, head.span)
        if not is_ours:
            return self._built_in(name, arguments, whole, hint)
        arity, sort = self.environment.heads[name].arity, self.environment.heads[name].sort
        checked = []
        for argument in arguments[:arity]:
            expected, sort = sort_inference.sides(sort)
            checked.append(self.check(argument, expected))
        return self._applied(
            Call(name, tuple(checked), span=whole.span), sort, arguments[arity:], whole
        )

    def _built_in(self, name: str, arguments: list[Term], whole: Term, hint: Sort | None) -> Typed:
        arity = library.names()[name]
        span, operands, rest = whole.span, arguments[:arity], arguments[arity:]
        if len(operands) < arity:  # as a value
            parameter = Name(self.unique("value"), span=span)
            return self.infer(
                Lambda(parameter, Apply(whole, parameter, span=span), span=span), hint
            )
        if name in library.POLYMORPHIC:
            typed = library.infer_call(self, name, operands, whole, None if rest else hint)
            return self._applied(*typed, rest, whole)
        if name != "fix":
            return self._applied(*self.infer(prim(name, *operands, span=span), hint), rest, whole)
        function, sort = self.infer(operands[0], None if rest else sorts.arrow(hint, hint))
        return self._applied(Fix(function, span=span), sort_inference.sides(sort)[1], rest, whole)

    def _applied(
        self, function: Term, sort: Sort | None, arguments: list[Term], whole: Term
    ) -> Typed:
        for argument in arguments:
            if (
                sort is not None
                and not sort_inference.shapes(sort, Arrow)
                and not self.is_inherited
            ):
                message = f"this is one argument too many: what stands before it is of sort {sort}"
                hint = hints.for_extra_argument(function, sort, argument, whole)
                raise invalid(argument.span, message, hint)
            expected, sort = sort_inference.sides(sort)
            function = Apply(function, self.check(argument, expected), span=whole.span)
        return function, sort

    def _construct(self, form: parser.Form, is_slot: bool) -> Typed:
        constructor = self.signature.constructors[form.operator.name]
        if constructor.name in self.signature.parts:
            first = self.signature.parts[constructor.name][0].name.text
            message = f"the parts of a `{constructor}` go by name"
            raise invalid(form.span, message, f"write `({first}: …)`, or `(...)` to name none")
        if len(form.args) != constructor.arity:
            if self.is_inherited:
                raise Obsolete
            slots = ", ".join(map(str, constructor.slots))
            message = f"`{constructor}` has {constructor.arity} slots, not {len(form.args)}"
            raise invalid(
                form.span, message, f"write `{constructor}{f'({slots})' if slots else ''}`"
            )
        pairs = zip(form.args, constructor.slots, strict=True)
        args = tuple([self.check(arg, slot, is_slot) for arg, slot in pairs])
        return folded(Build(constructor, args, span=form.span)), self.signature.built_by(
            constructor
        )

    def unknown_name(self, name: str, span: Span | None) -> InvalidInput:
        environment = self.environment
        if name in environment.forms or name in environment.foreign.goals:
            hint = f"write it as a goal of its own: `{name}(…)`"
            return invalid(span, f"`{name}` is a judgment, not an expression", hint)
        if name in self.signature.sorts:
            return invalid(span, f"`{name}` is a sort, not a value", f"test with `… is {name}`")
        known = [
            *environment.heads,
            *self.signature.constructors,
            *library.names(),
            *environment.forms,
        ]
        known += [plain(v) for v in self.variables if v not in self.applied] + ["true", "false"]
        if self.is_query:
            otherwise = f'an unknown is written `?{name}`, a string `"{name}"`, and syntax `[[…]]`'
            hint = otherwise if len(name) < 3 else did_you_mean(name, known, otherwise)
        else:
            hint = did_you_mean(name, known, "declare it as a function, a constructor or a root")
        return invalid(span, f"`{name}` is not declared", hint)

    def _part(self, term: parser.Attribute) -> Typed | None:
        """`Q.k`, unless it is an attribute."""
        if not self.signature.parts:
            return None
        name, owners = term.operator.text, self.environment.attributed.values()
        is_attribute = any(name in owner.attributes for owner in owners)
        is_part = configurations.is_part(self.signature, name)
        if is_attribute and not is_part:
            return None
        subject, sort = self.infer(term.args[0])
        if configurations_in(sort) or (is_part and not is_attribute):
            return configurations.read(self, term, subject, sort)
        return None

    def attribute(self, term: parser.Attribute) -> Term:
        name, attributed = term.operator.text, self.environment.attributed
        owners = [owner for owner in attributed.values() if name in owner.attributes]
        subject, sort = self.infer(term.args[0], union(owner.sort for owner in owners))
        fitting = [owner for owner in owners if sort is owner.sort]
        fitting = fitting or [owner for owner in owners if sort and sort.within(owner.sort)]
        fitting = fitting or [owner for owner in owners if not clash(sort, owner.sort)]
        if not fitting:
            known = {a for owner in attributed.values() for a in owner.attributes}
            having = f"only {listing([str(owner.sort) for owner in owners], 'and')} has it"
            hint = having if owners else did_you_mean(name, known, "declare it in `attributes`")
            raise invalid(term.operator.span, f"{sort or 'this'} has no attribute `{name}`", hint)
        return AttributeOf((fitting[0].sort.name, name), (subject,), span=term.span)
