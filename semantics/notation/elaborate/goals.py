"""Reads goals: they split at commas, then at `or`, then `not`, then a judgment's symbols or `=`."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from grammars.support.frozen import frozen
from grammars.support.source import InvalidInput, Span, did_you_mean, invalid, listing
from grammars.terms.trees import Kind, has_kind
from lambda_machine.core import sort_inference, sorts
from lambda_machine.core.primitives.containers import COLLECTION
from lambda_machine.core.sorts import BOOL, ListOf, SequenceOf, Sort, StringOf, TableOf
from lambda_machine.core.terms import Build, Const, Name, Term, prim
from lambda_machine.syntax import parser
from lambda_machine.syntax.lexer import (
    Tokens,
    find,
    is_bracketed,
    outermost,
    span_of,
    spelling,
    split,
    words,
)
from semantics.notation import readings
from semantics.notation.diagnostics import Obsolete, expect_end, missing
from semantics.notation.elaborate import hints, unquoted_arithmetic
from semantics.notation.elaborate.environment import Environment, slots_of
from semantics.notation.elaborate.expressions import ExpressionElaborator
from semantics.notation.elaborate.primitives import infer_sides
from semantics.notation.language import (
    All,
    Each,
    Either,
    Form,
    Holds,
    Not,
    Part,
    Steps,
    Test,
    Unify,
)

# Scores of an argument in a slot. The very sort wins, but not over two arguments that fit.
_SAME_SORT, _WITHIN_SORT = 3, 2


@frozen
class Instance:
    """Tokens that have the symbols of a form, and what stands between these."""

    form: Form
    closure: str
    segments: tuple[tuple[tuple[Part, ...], Tokens], ...]
    symbols: int


class GoalElaborator(ExpressionElaborator):
    """Reads the goals and expressions of one rule, equation or query."""

    def __init__(self, environment: Environment, layer: int | None, is_query: bool = False) -> None:
        super().__init__(environment, layer, is_query)
        self.read_goals = self.conjunction
        declared = self.symbol_table.merged.judgments
        self.forms = {name: form for name, form in environment.forms.items() if name in declared}
        self._concluded: Form | None = None
        self._seeks_commas = True  # once, in the innermost goal that cannot be read

    def expression(self, tokens: Tokens, expected: Sort | None = None) -> Term:
        return self.check(parser.parse(tokens, span_of(tokens)), expected)

    def goals(self, *lines: Tokens) -> tuple[Term, ...]:
        """The premises, which follow any patterns or conclusion."""
        goals = tuple(goal for line in lines for goal in self._line(line))
        if not self.is_inherited:
            unquoted_arithmetic.refuse(self.inputs, goals, self._concluded)
        return tuple(map(self.settled, goals)) if self.is_query else goals

    def conjunction(self, tokens: Tokens) -> Term:
        return All(None, self._line(tokens), span=span_of(tokens))

    def conclusion(self, tokens: Tokens, form: Form) -> tuple[tuple[Term, ...], tuple[Term, ...]]:
        """The slots of a rule's conclusion, and any goals that take its tuples apart."""
        instance = self._direct(tokens) or instance_of(form, words(tokens))
        if instance is None or instance.form is not form or instance.closure:
            message = f"this conclusion does not have the form of `{form.name}`"
            hint = f"write `{form.span.text}`, with spaces around its symbols"
            raise invalid(span_of(tokens), message, hint)
        args, extra = self._arguments(instance)
        self.inputs, self._concluded = list(args[: form.inputs]), form
        return args, extra

    def _line(self, tokens: Tokens) -> tuple[Term, ...]:
        goals = []
        for part in split(tokens, ","):
            try:
                goals.append(self._goal(part))
            except InvalidInput as error:
                if not self._seeks_commas:
                    raise
                self._seeks_commas = False
                raise hints.run_together(part, self._is_goal, self._has_sign) or error from None
        return tuple(goals)

    def _trial(self) -> GoalElaborator:
        """A reader that knows what this one does, and whose work is thrown away."""
        trial = GoalElaborator(self.environment, self.symbol_table.merged.layer, self.is_query)
        trial.variables, trial.bound = dict(self.variables), self.bound
        trial.is_inherited, trial.allows_plain_variables = False, self.allows_plain_variables
        trial._seeks_commas = False
        return trial

    def _is_goal(self, tokens: Tokens) -> bool:
        try:
            self._trial()._goal(tokens)
        except (InvalidInput, Obsolete):
            return False
        return True

    def _has_sign(self, tokens: Tokens) -> bool:
        """Whether they have `=`, or some symbol of a judgment."""
        texts = {spelling(word) for word in words(tokens)}
        return "=" in texts or any(
            isinstance(part, str) and texts & {part, f"{part}*", f"{part}!"}
            for form in self.forms.values()
            for part in form.parts
        )

    def _goal(self, tokens: Tokens) -> Term:
        """One goal, from tokens that have no comma outside brackets."""
        span = span_of(tokens)
        if tokens[0].is_("each"):
            return self._each(tokens)
        if not self._is_relational(tokens):
            self._refuse_strange_symbols(tokens)
            return Test(None, (self.expression(tokens, BOOL),), span=span)
        if len(alternatives := _alternatives(tokens)) > 1:
            return Either(None, self._either(alternatives), span=span)
        if tokens[0].is_("not"):
            with self.branch():
                return Not(None, (self._goal(tokens[1:]),), span=span)
        if is_bracketed(tokens):
            return self.conjunction(tokens[1:-1])
        if instances := self._instances(tokens):
            return self._judgment(instances, span)
        if (index := _equals_sign(tokens)) is None:
            if (index := _membership_sign(tokens)) is not None:
                return self._membership(tokens, index)
            call = parser.parse(tokens, span)
            assert isinstance(call, parser.Form)
            args = tuple(self.infer(arg, None, True)[0] for arg in call.args)
            return Holds(call.operator.name, args, span=span)
        self._refuse_strange_symbols(tokens)
        left = parser.parse(tokens[:index], tokens[index].span)
        right = parser.parse(tokens[index + 1 :], tokens[index].span)
        (one, first), (other, second) = infer_sides(self, left, right, is_slot=True)
        self.require(right, second, first)
        return Unify(None, (one, other), span=span)

    def _membership(self, tokens: Tokens, index: int) -> Term:
        """`p in collection`. In a list, each place is a solution of its own."""
        span, sign = span_of(tokens), tokens[index].span
        pattern, source = (
            parser.parse(tokens[:index], sign),
            parser.parse(tokens[index + 1 :], sign),
        )
        whole, sort = self.infer(source)
        self.require(source, sort, COLLECTION)
        member = sort_inference.entry(sort)[0] or sort_inference.element(sort)
        if sort_inference.shapes(sort, StringOf):
            member = sorts.STR if sort_inference.is_only(sort, StringOf) else None
        item = self.check(pattern, member, is_slot=True)
        if sort_inference.is_only(sort, TableOf):
            return Test(None, (prim("has", whole, item, span=span),), span=span)
        if not sort_inference.is_only(sort, ListOf, SequenceOf):
            whole = prim("members", whole, span=span)
        place = Name(self.unique("_"), span=sign)
        return Unify(None, (item, prim("lookup", whole, place, span=span)), span=span)

    def _either(self, alternatives: list[Tokens]) -> tuple[Term, ...]:
        goals, ends = [], list[dict[str, Sort]]()
        for tokens in alternatives:
            with self.branch(ends):
                goals.append(self._goal(tokens))
        self.join(ends)
        return tuple(goals)

    def _is_relational(self, tokens: Tokens) -> bool:
        if not tokens:
            return False
        if len(alternatives := _alternatives(tokens)) > 1:
            return any(map(self._is_relational, alternatives))
        if tokens[0].is_("not"):
            return self._is_relational(tokens[1:])
        if is_bracketed(tokens):
            parts = split(tokens[1:-1], ",")  # several are a conjunction: a tuple is never true
            return len(parts) > 1 or any(map(self._is_relational, parts))
        is_foreign = tokens[0].is_(*self.environment.foreign.goals) and is_bracketed(tokens[1:])
        return bool(
            tokens[0].is_("each")
            or is_foreign
            or self._instances(tokens)
            or _equals_sign(tokens) is not None
            or _membership_sign(tokens) is not None
        )

    def _refuse_strange_symbols(self, tokens: Tokens) -> None:
        symbols = {p for form in self.forms.values() for p in form.parts if isinstance(p, str)}
        for word in words(tokens):
            text = spelling(word)
            is_sign = all(token.kind == "sign" for token in word)
            if is_sign and text not in (*parser.LEVELS, "=", "\\", "."):
                forms = [f"`{f.span.text}`" for f in self.forms.values() if text in f.parts]
                forms = forms or [f"`{f.span.text}`" for f in self.forms.values()]
                hint = f"the forms are {listing(forms, 'and')}" if forms else "declare a judgment"
                hint = hint if text in symbols else did_you_mean(text, symbols, hint)
                raise invalid(span_of(word), f"no judgment has this form with `{text}`", hint)

    def _direct(self, tokens: Tokens) -> Instance | None:
        """`exec(S, s, s')`"""
        form = self.forms.get(tokens[0].text)
        if form is None or tokens[0].kind != "name" or not is_bracketed(tokens[1:]):
            return None
        args = split(tokens[2:-1], ",")
        if len(args) != len(form.slots):
            shape = f"{form.name}({', '.join(slot.name for slot in form.slots)})"
            message = f"`{form.name}` has {len(form.slots)} slots, not {len(args)}"
            raise invalid(span_of(tokens), message, f"write `{shape}`")
        return Instance(form, "", tuple(((index,), arg) for index, arg in enumerate(args)), 0)

    def _instances(self, tokens: Tokens) -> list[Instance]:
        if direct := self._direct(tokens):
            return [direct]
        parts = words(tokens)
        found = [i for form in self.forms.values() if (i := instance_of(form, parts)) is not None]
        most = max((instance.symbols for instance in found), default=0)
        return [instance for instance in found if instance.symbols == most]

    def _judgment(self, instances: list[Instance], span: Span) -> Term:
        instance = instances[0] if len(instances) == 1 else self._by_sorts(instances, span)
        name = instance.form.name
        if notes := readings.current():
            notes.judgments[span] = name
        args, extra = self._arguments(instance)
        goal = Steps((name, instance.closure), args, span=span) if instance.closure else None
        whole = goal or Holds(name, args, span=span)
        return All(None, (*extra, whole), span=span) if extra else whole

    def _by_sorts(self, instances: list[Instance], span: Span) -> Instance:
        """Of forms that share their symbols, the one whose sorts fit best."""
        scores: list[tuple[int, Instance]] = []
        errors: list[InvalidInput] = []
        for instance in instances:
            try:
                args, _ = self._trial()._arguments(instance)
            except InvalidInput as error:
                errors.append(error)
                continue
            scores.append((sum(map(_fit, args, instance.form.slots)), instance))
        if not scores:
            raise max(errors, key=lambda error: (error.line or 0, error.column or 0))
        best = [instance for score, instance in scores if score == max(s for s, _ in scores)]
        if len(best) > 1:
            names = listing([f"`{instance.form.name}`" for instance in best])
            raise invalid(span, f"this could be {names}", f"name it: `{best[0].form.name}(…)`")
        return best[0]

    def _arguments(self, instance: Instance) -> tuple[tuple[Term, ...], tuple[Term, ...]]:
        """A term for each slot of a form, and goals that take apart what stands for a tuple."""
        slots, args, extra = instance.form.slots, dict[int, Term](), list[Term]()

        def place(part: Part, term: Term) -> None:
            if isinstance(part, int):
                args[part] = self.check(term, slots[part].sort, is_slot=True)
                return
            assert isinstance(part, tuple)
            if isinstance(term, Build) and len(term.args) == len(part):
                for inner, item in zip(part, term.args, strict=True):
                    place(inner, item)
                return
            for index in slots_of(part):
                args[index] = Name(self.unique(slots[index].name), span=term.span)
            whole = self.check(term, _sort_of(part, slots), is_slot=True)
            extra.append(Unify(None, (whole, _tuple_of(part, args)), span=term.span))

        for parts, tokens in instance.segments:
            is_single = len(parts) == 1
            terms = (
                [parser.parse(tokens, span_of(tokens))]
                if is_single
                else parser.parse_arguments(tokens)
            )
            if len(terms) != len(parts):
                message = f"{len(parts)} slots stand side by side here, not {len(terms)}"
                raise invalid(span_of(tokens), message, "put each in brackets")
            for part, term in zip(parts, terms, strict=True):
                place(part, term)
        return tuple(args[index] for index in range(len(slots))), tuple(extra)

    def _each(self, tokens: Tokens) -> Term:
        """The goal `each patterns in lists: goal`. The patterns' variables are local to it."""
        middle, colon = find(tokens, "in"), find(tokens, ":")
        if middle is None or colon is None or colon < middle:
            hint = "write `each (e, T) in (es, Ts): goal`"
            raise invalid(span_of(tokens), "this `each` is malformed", hint)
        if colon == len(tokens) - 1:
            raise missing(tokens, "a goal")
        pattern = parser.parse(tokens[1:middle], tokens[0].span)
        source = parser.parse(tokens[middle + 1 : colon], tokens[middle].span)
        patterns, lists = [pattern], [source]
        if isinstance(source, Build):
            if not isinstance(pattern, Build) or len(pattern.args) != len(source.args):
                expect_end(tokens[1:], f"{len(source.args)} lists need as many patterns")
            patterns, lists = list(pattern.children), list(source.children)
        typed = [
            self.infer(items, self.signature.list_of(self.declared_sort(item)), is_slot=True)
            for item, items in zip(patterns, lists, strict=True)
        ]
        for items, (_, sort) in zip(lists, typed, strict=True):
            self.require(items, sort, self.signature.list_of(None))
        outer, self.allows_plain_variables = self.allows_plain_variables, True
        elements = [sort_inference.element(sort) for _, sort in typed]
        with self.branch(), self.binding(patterns, elements) as checked:
            goal = self._goal(tokens[colon + 1 :])
        self.allows_plain_variables = outer
        return Each(
            len(lists), (goal, *checked, *(items for items, _ in typed)), span=span_of(tokens)
        )


def _fit(arg: Term, slot: Name) -> int:
    """How surely an argument has its slot's sort: the very sort counts most."""
    assert slot.sort is not None
    if isinstance(arg, Name) and arg.sort is not None:
        if arg.sort is slot.sort:
            return _SAME_SORT
        return _WITHIN_SORT if arg.sort.within(slot.sort) else 0
    if isinstance(arg, Const) and not has_kind(arg.value, Kind.TUPLE):
        return _WITHIN_SORT if slot.sort.test(arg.value) else 0
    return _WITHIN_SORT if isinstance(arg, Build) and arg.operator in slot.sort.whole else 0


def _sort_of(part: Part, slots: Sequence[Name]) -> Sort | None:
    if isinstance(part, int):
        return slots[part].sort
    return sorts.tuple_of([_sort_of(inner, slots) for inner in part])


def _tuple_of(part: Part, args: dict[int, Term]) -> Term:
    return (
        args[part]
        if isinstance(part, int)
        else parser.tuple_term([_tuple_of(p, args) for p in part])
    )


def _splitting(tokens: Tokens) -> Iterator[int]:
    """The outermost tokens that are not between `if` and `else`, or `let` and `in`."""
    depth = 0
    for index in outermost(tokens):
        if tokens[index].is_("if", "let"):
            depth += 1
        elif depth and tokens[index].is_("else", "in"):
            depth -= 1
        elif not depth:
            yield index


def _alternatives(tokens: Tokens) -> list[Tokens]:
    cuts: list[int] = []
    for index in _splitting(tokens):
        if tokens[index].is_("each", "\\"):  # these reach as far right as they can
            break
        start = cuts[-1] + 1 if cuts else 0
        if tokens[index].is_("or") and start < index < len(tokens) - 1:
            cuts.append(index)
    return [tokens[a + 1 : b] for a, b in zip([-1, *cuts], [*cuts, len(tokens)], strict=True)]


def _equals_sign(tokens: Tokens) -> int | None:
    return next((index for index in _splitting(tokens) if tokens[index].is_("=")), None)


def _membership_sign(tokens: Tokens) -> int | None:
    return next((index for index in _splitting(tokens) if index and tokens[index].is_("in")), None)


def instance_of(form: Form, parts: list[Tokens]) -> Instance | None:
    texts = [spelling(word) for word in parts]
    for closure in ("", "*", "!") if form.stepping else ("",):
        expected = list(form.parts)
        if closure:
            expected[-2] = f"{expected[-2]}{closure}"
        symbols = [part for part in expected if isinstance(part, str)]
        cuts = _positions(symbols, texts)
        if cuts is None:
            continue
        places = [index for index, part in enumerate(expected) if isinstance(part, str)]
        slots = [expected[a + 1 : b] for a, b in zip([-1, *places], [*places, None], strict=True)]
        between = [parts[a + 1 : b] for a, b in zip([-1, *cuts], [*cuts, None], strict=True)]
        if all(bool(group) == bool(found) for group, found in zip(slots, between, strict=True)):
            segments = [
                (tuple(group), [token for word in found for token in word])
                for group, found in zip(slots, between, strict=True)
                if group
            ]
            return Instance(form, closure, tuple(segments), len(symbols))
    return None


def _positions(symbols: list[str], texts: list[str]) -> list[int] | None:
    """Where each symbol first stands after the one before."""
    cuts: list[int] = []
    for symbol in symbols:
        start = cuts[-1] + 1 if cuts else 0
        if symbol not in texts[start:]:
            return None
        cuts.append(texts.index(symbol, start))
    return cuts
