"""Checks the cases of an attribute grammar, and completes them with the copy equations."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import product

from grammars.parsing.grammar import Slot
from grammars.support.source import Span, did_you_mean, invalid, listing
from grammars.terms.lists import List
from grammars.terms.trees import Constructor, Node
from lambda_machine.core import sort_inference
from lambda_machine.core.sorts import Built, ListOf, SequenceOf, Sort
from lambda_machine.core.terms import Build, Const, Name, Term, is_prim, plain, prim, rewrite
from lambda_machine.syntax import parser
from lambda_machine.syntax.lexer import Tokens, find, span_of
from semantics.formalisms.attributes import chains, circularity
from semantics.formalisms.attributes.data import (
    Attribute,
    AttributeEquation,
    Case,
    CaseText,
    Chain,
    ChainText,
    Child,
    CircularText,
    Grammar,
    Start,
    WithCases,
)
from semantics.notation.diagnostics import Diagnostics
from semantics.notation.elaborate import rule_passes
from semantics.notation.elaborate.environment import Environment
from semantics.notation.elaborate.goals import GoalElaborator
from semantics.notation.elaborate.rules import finish_equation, with_all_parts
from semantics.notation.language import Attributed, attribute_variable

Head = Constructor | str | Sort  # a constructor, `[]` or `::`, or an injected sort


@dataclass
class _Draft:
    """A case, with the equations that the layers have given it so far."""

    case: Case
    equations: dict[str, tuple[AttributeEquation, int]] = field(default_factory=dict)
    conditions: list[Term] = field(default_factory=list)


def read(environment: Environment, diagnostics: Diagnostics) -> tuple[Grammar, tuple[Start, ...]]:
    texts = environment.merged.of_class(CaseText)
    before, grammar = len(diagnostics), _Grammar(environment)
    grammar.chains = chains.declared(environment.merged.of_class(ChainText), diagnostics)
    diagnostics.each(texts, grammar.declare_subject)
    grammar.lift_to_lists()
    for text in texts:
        with diagnostics.caught():
            grammar.add(text, diagnostics)
    starts = diagnostics.each(environment.merged.of_class(CircularText), grammar.start)
    if len(diagnostics) > before:
        return {}, ()
    attributed = {name: grammar.completed(name, diagnostics) for name in grammar.attributed}
    if len(diagnostics) == before:
        with diagnostics.caught():
            circularity.require_solvable(attributed, starts)
    return attributed, _in_force(starts)


def _in_force(starts: list[Start]) -> tuple[Start, ...]:
    """A later starting value of an attribute replaces an earlier one."""
    latest = {attribute: start for start in starts for attribute in start.attributes}
    kept = [
        replace(start, attributes=tuple(a for a in start.attributes if latest[a] is start))
        for start in starts
    ]
    return tuple(start for start in kept if start.attributes)


class _CaseReader(GoalElaborator):
    """The elaborator of a case, where `e.code` is an attribute of one of its occurrences."""

    occurrences: dict[str, Child] | None = None  # until its pattern is read

    def attribute(self, term: parser.Attribute) -> Term:
        if self.occurrences is None:
            hint = "use it in an equation, indented below"
            raise invalid(term.span, "an attribute cannot stand in a case's pattern", hint)
        subject = term.args[0]
        if not isinstance(subject, Name) or subject.name in self.bound:
            return super().attribute(term)
        child, name = self.occurrences.get(subject.name), term.operator.text
        if child is None:
            if subject.name in self.variables:
                sort = self.variables[subject.name]
                raise invalid(
                    term.span, f"{sort} has no attributes", f"use `{subject.name}` itself"
                )
            hint = f"it has {listing([f'`{name}`' for name in self.occurrences], 'and')}"
            raise invalid(subject.span, f"this production has no `{subject.name}`", hint)
        known = self.environment.attributed[child.sort].attributes
        if name not in known:
            hint = did_you_mean(name, known, f"add {child.sort} to its declaration")
            raise invalid(term.operator.span, f"{child.sort} has no attribute `{name}`", hint)
        return attribute_variable(child.variable.name, name, term.span)


class _Grammar:
    """An attribute grammar while it is checked: a draft for each production that has a case."""

    def __init__(self, environment: Environment) -> None:
        self.environment, self.signature = environment, environment.signature
        self.attributed = environment.attributed
        self.drafts: dict[tuple[str, Head], _Draft] = {}
        self.lists: dict[str, str] = {}  # a list slot's sort -> that of its items
        self.chains: dict[str, list[Chain]] = {}

    def declare_subject(self, text: CaseText) -> None:
        sort = self.environment.metavariable(text.subject, text.layer).sort
        if sort is None:
            hint = did_you_mean(
                text.subject.text, self.environment.merged.roots, "declare its root"
            )
            raise invalid(text.subject.span, f"`{text.subject.text}` is not a metavariable", hint)
        self.attributed.setdefault(sort.name, Attributed(sort, (), ()))

    def lift_to_lists(self) -> None:
        """A list of occurrences hands each the inherited values, and lists the synthesized.

        A chain runs along it.
        """
        for constructor in self.signature.constructors.values():
            for slot in constructor.slots:
                item = (
                    sort_inference.element(slot)
                    if sort_inference.is_only(slot, ListOf, SequenceOf)
                    else None
                )
                if (
                    slot
                    and item
                    and item.name in self.attributed
                    and self._list_owner(slot) is None
                ):
                    whole = self.signature.list_of(item)
                    self.attributed[whole.name] = replace(self.attributed[item.name], sort=whole)
                    self.lists[whole.name] = item.name
                    self.chains[whole.name] = self.chains.get(item.name, [])

    def start(self, text: CircularText) -> Start:
        """Check a `circular` line. A list is circular in what it shares with its items."""
        attributes: list[Attribute] = []
        for token, name in product(text.sorts, text.names):
            sort = self.environment.symbol_table.require_sort(token)
            owner = self.attributed.get(sort)
            if owner is None or name.text not in owner.attributes:
                otherwise = "declare it as `synthesized`, `inherited` or `chained` too"
                hint = did_you_mean(name.text, owner.attributes if owner else (), otherwise)
                raise invalid(name.span, f"{sort} has no attribute `{name.text}`", hint)
            attributes.append((sort, name.text))
            if name.text in (*owner.inherited, *(c.synthesized for c in self.chains.get(sort, ()))):
                attributes += [(s, name.text) for s, item in self.lists.items() if item == sort]
        reader, span = GoalElaborator(self.environment, text.layer), span_of(text.start)
        value = finish_equation(reader, (), (), reader.expression(text.start, None), span).body
        return Start(tuple(attributes), value, span)

    def _list_owner(self, slot: Sort) -> str | None:
        item = sort_inference.element(slot)
        for name, owner in self.attributed.items():
            if (
                sort_inference.is_only(owner.sort, ListOf)
                and sort_inference.element(owner.sort) is item
            ):
                return name
        return None

    def _owner(self, slot: Sort | None) -> str | None:
        if slot is None or slot.name in self.attributed:
            return slot.name if slot else None
        return self._list_owner(slot) if sort_inference.is_only(slot, ListOf, SequenceOf) else None

    def _blank(self, sort: Sort, head: Head, span: Span | None) -> Case:
        """A case with no equations, and variables that no user can write."""
        slots: list[Sort | None] = [head] if isinstance(head, Sort) else []
        labels = [head.name.lower()] if isinstance(head, Sort) else []
        if isinstance(head, Constructor):
            production = self.signature.grammar.by_constructor.get(head.name)
            slots = list(head.slots)
            labels = (
                [s.label for s in production.slots]
                if production
                else [str(s).lower() for s in slots]
            )
        elif head == "::":
            slots, labels = [sort_inference.element(sort), sort], ["first", "rest"]
        names = [Name(f"{label}#{index + 1}", span=span) for index, label in enumerate(labels)]
        pattern: Term = prim("list" if head == "[]" else "::", *names)
        if not isinstance(head, str):
            pattern = (
                Build(head, tuple(names))
                if isinstance(head, Constructor)
                else replace(names[0], sort=head)
            )
        owners = [self._owner(slot) for slot in slots]
        children = tuple(Child(n, owner) for n, owner in zip(names, owners, strict=True) if owner)
        subject = Child(Name(f"{self._root(sort)}#0", span=span), sort.name)
        return Case(subject, pattern, children, (), (), self._describe(head), span)

    def _root(self, sort: Sort) -> str:
        roots = self.environment.merged.roots
        return next((root for root, name in roots.items() if name.text == sort.name), "self")

    def _describe(self, head: Head) -> str:
        if isinstance(head, Sort):
            return f"[[{self._root(head)}]]"
        if isinstance(head, str):
            return "[]" if head == "[]" else "first :: rest"
        production = self.signature.grammar.by_constructor.get(head.name)
        if production is None or not production.symbols:
            return head.name
        words = [s.label if isinstance(s, Slot) else s for s in production.symbols]
        return f"[[{' '.join(words)}]] ({head.name})"

    def add(self, text: CaseText, diagnostics: Diagnostics) -> None:
        """Check a written case, and lay its lines over the draft for its production."""
        reader = _CaseReader(self.environment, text.layer)
        subject = self.environment.metavariable(text.subject, text.layer)
        if subject.sort is None:
            return
        span = text.subject.span.to(text.pattern[-1].span)
        pattern = reader.pattern(parser.parse(text.pattern, span), subject.sort)
        head, parts = _head_and_parts(pattern, subject)
        blank = self._blank(subject.sort, head, span)
        own = [blank.pattern] if blank.is_injection else list(blank.pattern.children)
        if (subject.sort.name, head) not in self.drafts:
            # Its variables take the names of the first case, which messages and traces show.
            renaming = {
                old.name: Name(
                    f"{plain(new.name)}#{old.name.partition('#')[2]}", old.sort, span=span
                )
                for old, new in zip([blank.subject.variable, *own], [subject, *parts], strict=True)
                if isinstance(old, Name)
            }
            self.drafts[subject.sort.name, head] = _Draft(
                _renamed(blank, renaming, span_of(text.pattern).text)
            )
        draft = self.drafts[subject.sort.name, head]
        case = draft.case
        places = [
            case.subject.variable,
            *([case.pattern] if case.is_injection else case.pattern.children),
        ]
        spelt = {new.name: old for new, old in zip([subject, *parts], places, strict=True)}
        occurrences = {child.variable.name: child for child in (case.subject, *case.children)}
        reader.variables.setdefault(subject.name, subject.sort)
        reader.occurrences = {
            name: occurrences[place.name]
            for name, place in spelt.items()
            if isinstance(place, Name) and place.name in occurrences
        }
        for line in text.lines:
            with diagnostics.caught():
                self._line(reader, line, draft, spelt, text.layer)

    def _line(
        self, reader: _CaseReader, line: Tokens, draft: _Draft, spelt: dict[str, Term], layer: int
    ) -> None:
        """Add one equation or condition to a draft.

        `spelt` maps the names that this case writes to the draft's own variables.
        """
        case = draft.case
        known = [
            attribute_variable(child.variable.name, attribute)
            for child in (case.subject, *case.children)
            for attribute in self.attributed[child.sort].attributes
        ]

        def finished(terms: tuple[Term, ...]) -> tuple[Term, ...]:
            for unknown, place in reader.applied.items():
                raise reader.unknown_name(unknown, place)
            terms = tuple(with_all_parts(reader, (), terms)[1])
            terms = rule_passes.scoped(terms, [*spelt, *(name.name for name in known)])
            return tuple(
                rewrite(t, lambda n: spelt.get(n.name, n) if isinstance(n, Name) else n)
                for t in terms
            )

        if line[0].is_("when"):
            draft.conditions += finished(reader.goals(line[1:]))
            return
        index = find(line, "=")
        left = parser.parse(line[:index], line[0].span)
        if index is None or not isinstance(left, parser.Attribute):
            hint = "write `e.attribute = expression`, or a condition after `when`"
            raise invalid(span_of(line), "this is not an attribute's equation", hint)
        target = reader.attribute(left)
        if not isinstance(target, Name) or target.name not in self._targets(case):
            hint = "a case defines its own synthesized attributes and its children's inherited ones"
            raise invalid(left.span, f"`{span_of(line[:index]).text}` cannot be defined here", hint)
        (value,) = finished(
            (reader.check(parser.parse(line[index + 1 :], line[index].span), None),)
        )
        rule_passes.require_bound(value, [*spelt.values(), *known], self.environment.heads)
        if (old := draft.equations.get(target.name)) and old[1] == layer and old[0].span:
            message = f"`{plain(target.name)}` has a second equation in the case {case.production}"
            raise invalid(left.span, message, f"the first is on line {old[0].span.line}")
        draft.equations[target.name] = AttributeEquation(target, value, span_of(line)), layer

    def _targets(self, case: Case) -> dict[str, tuple[Child, str]]:
        targets = [(case.subject, a) for a in self.attributed[case.subject.sort].synthesized]
        targets += [(c, a) for c in case.children for a in self.attributed[c.sort].inherited]
        return {attribute_variable(c.variable.name, a).name: (c, a) for c, a in targets}

    def completed(self, name: str, diagnostics: Diagnostics) -> WithCases:
        owner = self.attributed[name]
        written = [
            head for sort, head in self.drafts if sort == name and _is_live(head, owner.sort)
        ]
        cases = []
        for head in [*written, *self._unwritten(owner.sort, written, set())]:
            draft = self.drafts.get((name, head)) or _Draft(
                self._blank(owner.sort, head, self._span(owner.sort, head))
            )
            with diagnostics.caught():
                cases.append(self._with_defaults(draft, is_written=head in written))
        return WithCases(owner.sort, owner.inherited, owner.synthesized, tuple(cases))

    def _span(self, sort: Sort, head: Head) -> Span | None:
        if isinstance(head, Constructor):
            return self.signature.declared_at.get(head.name)
        productions = self.signature.grammar.by_sort.get(sort.name, [])
        passing = [p for p in productions if not p.constructor and p.slots[0].sort == str(head)]
        domain = self.environment.merged.domains.get(sort.name)
        return next((p.span for p in passing or productions), domain.name.span if domain else None)

    def _unwritten(self, sort: Sort, written: list[Head], seen: set[Sort]) -> Iterator[Head]:
        """The productions of a sort that no case covers."""
        seen.add(sort)
        injected = [head for head in written if isinstance(head, Sort)]
        for alternative in sort.alternatives:
            if isinstance(alternative, Built):
                is_covered = any(Sort("", [alternative]).within(other) for other in injected)
                if alternative.con not in written and not is_covered:
                    yield alternative.con
            elif isinstance(alternative, ListOf):
                yield from (head for head in ("[]", "::") if head not in written)
            elif isinstance(alternative, Sort) and alternative not in seen:
                if not _is_covered(alternative, written):
                    is_leaf = not sort_inference.shapes(alternative, Built, ListOf)
                    if is_leaf or alternative.name in self.attributed:
                        yield alternative
                    else:
                        yield from self._unwritten(alternative, written, seen)

    def _with_defaults(self, draft: _Draft, is_written: bool) -> Case:
        case, equations = draft.case, []
        links = chains.threaded(case, self.chains)
        parent = self.attributed[case.subject.sort]
        for name, (child, attribute) in self._targets(case).items():
            target = attribute_variable(child.variable.name, attribute)
            if name in draft.equations:
                equations.append(draft.equations[name][0])
            elif name in links:
                equations.append(AttributeEquation(target, links[name], None))
            elif child is not case.subject and attribute in parent.inherited:
                copied = attribute_variable(case.subject.variable.name, attribute)
                equations.append(AttributeEquation(target, copied, None))
            elif case.subject.sort in self.lists:
                parts = [attribute_variable(c.variable.name, attribute) for c in case.children]
                equations.append(
                    AttributeEquation(target, prim("::" if parts else "list", *parts), None)
                )
            else:
                raise _missing(case, child, plain(name), attribute, is_written)
        passing = [chain for child in case.children for chain in self.chains.get(child.sort, ())]
        return replace(
            case,
            equations=tuple(equations),
            conditions=tuple(draft.conditions),
            is_from_right=bool(passing) and all(chain.is_from_right for chain in passing),
        )


def _missing(case: Case, child: Child, target: str, attribute: str, is_written: bool) -> Exception:
    message = (
        f"the production {case.production} of {case.subject.sort} has no equation for `{target}`"
    )
    hint = f"add `{target} = …` to its case" if is_written else "add a case for it to `attributes`"
    if child is not case.subject:
        hint += f"; {case.subject.sort} has no inherited `{attribute}` to copy to this {child.sort}"
    return invalid(case.span, message, hint)


def _is_live(head: Head, sort: Sort) -> bool:
    if isinstance(head, Constructor):
        return any(isinstance(shape, Built) and shape.con is head for shape in sort.shapes)
    return True


def _is_covered(sort: Sort, written: list[Head]) -> bool:
    shapes = [Built(head) for head in written if isinstance(head, Constructor)]
    return sort.within(Sort("", [*shapes, *(head for head in written if isinstance(head, Sort))]))


def _head_and_parts(pattern: Term, subject: Name) -> tuple[Head, list[Name]]:
    parts = [part for part in pattern.children if isinstance(part, Name)]
    names = [
        subject.name,
        *(part.name for part in pattern.children or [pattern] if isinstance(part, Name)),
    ]
    if len(set(names)) < len(names):
        twice = next(name for name in names if names.count(name) > 1)
        raise invalid(pattern.span, f"`{twice}` names two occurrences", f"call one `{twice}1`")
    if isinstance(pattern, Name) and pattern.sort is not None and pattern.sort is not subject.sort:
        return pattern.sort, [pattern]
    if isinstance(pattern, Const) and type(pattern.value) is Node and not pattern.value.args:
        return pattern.value.con, []
    if isinstance(pattern, Const) and type(pattern.value) is List and not pattern.value.size:
        return "[]", []
    if (isinstance(pattern, Build) or is_prim(pattern, "::")) and len(parts) == len(
        pattern.children
    ):
        return pattern.operator if isinstance(pattern, Build) else "::", parts
    hint = "write a metavariable in each slot, and use `if` in the equations"
    raise invalid(pattern.span, "a case gives the equations of one whole production", hint)


def _renamed(case: Case, renaming: dict[str, Name], production: str) -> Case:
    def child(old: Child) -> Child:
        return Child(renaming[old.variable.name], old.sort)

    pattern = rewrite(
        case.pattern, lambda term: renaming[term.name] if isinstance(term, Name) else term
    )
    children = tuple(map(child, case.children))
    return replace(
        case, subject=child(case.subject), pattern=pattern, children=children, production=production
    )
