"""Constructors that a judgment or a function forgets, and those that were meant to be sorts."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from difflib import get_close_matches
from typing import NamedTuple

from grammars.support.source import Diagnostic, InvalidInput, Source, Span, guess
from grammars.terms.trees import Constructor, Kind, Node, subvalues
from lambda_machine.core import sort_inference, static_sorts
from lambda_machine.core.patterns import may_match, stays_within
from lambda_machine.core.sorts import INT, STR, Built, Sort
from lambda_machine.core.terms import Build, Const, Name, Term, subterms
from lambda_machine.syntax.printer import pretty
from semantics.formalisms.registry import FORMALISMS
from semantics.notation.diagnostics import Diagnostics
from semantics.notation.elaborate.environment import slots_of
from semantics.notation.elaborate.hints import is_syntactic
from semantics.notation.language import CheckedSpec, Form, Holds
from semantics.notation.parse import blocks
from semantics.notation.parse.declarations import Domain, SyntaxSort
from semantics.notation.symbols.symbol_table import BUILT_IN_SORTS
from semantics.verify.lint.usage import Usage, some, warning

_LEAST_LIKENESS = 0.65  # of two names: low enough for one wrong letter in three
_MOST_FORGOTTEN = 3  # cases that are each an oversight; more have one cause, such as a wide sort


def _head(pattern: Term) -> Constructor | None:
    if isinstance(pattern, Const) and type(pattern.value) is Node:
        return pattern.value.con
    return pattern.operator if isinstance(pattern, Build) else None


def _mentioned(terms: Iterable[Term]) -> set[Constructor]:
    found = set()
    for term in subterms(*terms):
        if isinstance(term, Build):
            found.add(term.operator)
        elif isinstance(term, Const):
            found |= {value.con for value in subvalues(term.value) if type(value) is Node}
    return found


def misspelt_sorts(usage: Usage) -> Iterator[Diagnostic]:
    signature = usage.language.signature
    used = _mentioned(term for body in usage.bodies for term in body.terms)
    for name, con in signature.constructors.items():
        if con.kind is Kind.DATA and not con.arity and con not in used:
            others = [n for n, s in signature.sorts.items() if Built(con) not in s.alternatives]
            yield from _misspelt(name, signature.declared_at[name], others)


def misspelt_sorts_in(source: Source) -> Iterator[Diagnostic]:
    """Misspelt sorts in the text of a language that does not load, as they often cause that."""
    try:
        declarations = blocks.read(source.whole, FORMALISMS, Diagnostics())
    except InvalidInput:
        return
    domains = [each for each in declarations if isinstance(each, Domain)]
    sorts = {each.name.text for each in declarations if isinstance(each, Domain | SyntaxSort)}
    sorts |= {*BUILT_IN_SORTS}
    words = Counter(re.findall(r"\w+", source.text))
    for domain in domains:
        for word, *rest in (each.tokens for each in domain.alternatives if each.tokens):
            if not rest and word.text[:1].isupper() and word.text not in sorts:
                if word.kind == "name" and words[word.text] == 1:
                    yield from _misspelt(word.text, word.span, sorted(sorts - {domain.name.text}))


def _misspelt(name: str, span: Span, sorts: Sequence[str]) -> Iterator[Diagnostic]:
    spelling = {sort.lower(): sort for sort in sorts}
    close = get_close_matches(name.lower(), spelling, n=1, cutoff=_LEAST_LIKENESS)
    close = close or [sort for sort in spelling if len(sort) > 2 and name.lower().startswith(sort)]
    if close:
        message = f"`{name}` is no sort, so it declares a constructor, which nothing uses"
        yield warning(span, message, guess(name, spelling[close[0]]))


class _Gap(NamedTuple):
    """Cases that a judgment or a function lacks, for one cause. `noun` is what a case is called."""

    owner: str
    span: Span | None
    noun: str
    cases: tuple[str, ...]


def forgotten(usage: Usage) -> Iterator[Diagnostic]:
    """A warning for the cases that are missing, once however many definitions miss the same."""
    groups: dict[tuple[str, ...], list[_Gap]] = {}
    for gap in dict.fromkeys(_gaps(usage)):
        groups.setdefault(gap.cases, []).append(gap)
    for (name, span, noun, cases), *others in groups.values():
        message = f"`{name}` has no {noun} for {some(cases)}"
        if others:
            owners = [f"`{o.owner}`" + (f" ({o.span.where})" if o.span else "") for o in others]
            message += f"; the same goes for {some(owners)}"
        hint = f"add {'a' if noun == 'rule' else 'an'} {noun} for it, or it has no result"
        if len(cases) > 1:
            hint = f"add {noun}s for them, or if it is never given them, declare a narrower sort"
        yield warning(span, message, hint)


def _gaps(usage: Usage) -> Iterator[_Gap]:
    language = usage.language
    labelled = [n for n, judgment in language.judgments.items() if _is_labelled(judgment.form)]
    reductions = [n for n, judgment in language.judgments.items() if _is_reduction(judgment.form)]
    reductions += labelled
    # A term that takes no step may be a value, or may be dealt with by another reduction.
    spared = _mentioned(t for body in usage.bodies if body.owner in reductions for t in body.given)
    spared |= _in_subsets(language)
    for name, judgment in language.judgments.items():
        form = judgment.form
        if not usage.is_test(judgment):
            sorts = [
                slot.sort if is_input else None
                for slot, is_input in zip(form.slots[: form.inputs], form.mode, strict=False)
            ]
            is_step = name in labelled or (name in reductions and not _is_big_step(usage, name))
            exempt = spared if is_step else None
            yield from _missing(usage, name, sorts, form.span, "rule", exempt)
    for name, function in language.functions.items():
        sorts, declared = [], function.sort
        for _ in range(function.arity):
            expected, declared = sort_inference.sides(declared)
            sorts.append(expected)
        yield from _missing(usage, name, sorts, function.span, "equation", None)


def _is_reduction(form: Form) -> bool:
    before, after = form.slots[form.inputs - form.stepping : form.inputs], form.slots[form.inputs :]
    return bool(form.stepping) and all(
        b.sort is None or static_sorts.within(a.sort, b.sort)
        for a, b in zip(before, after, strict=False)
    )


def _is_labelled(form: Form) -> bool:
    """Whether it is a transition with a label between its two states, as `P -- m --> P'` is."""
    if len(form.parts) != 5 or not all(isinstance(part, str) for part in form.parts[1::2]):
        return False
    source, target = ([form.slots[i].sort for i in slots_of(form.parts[end])] for end in (0, -1))
    return source == target and any(map(is_syntactic, source))


def _is_big_step(usage: Usage, name: str) -> bool:
    """Whether a semantics takes the result of one use of it."""
    goals = [goal for meaning in usage.language.meanings.values() for goal in meaning.rule.premises]
    return any(isinstance(goal, Holds) and goal.operator == name for goal in goals)


def _in_subsets(language: CheckedSpec) -> set[Constructor]:
    """The constructors that a domain quotes, as that of the values does."""
    sorts = language.signature.sorts.values()
    alternatives = [each for sort in sorts if not sort.is_context for each in sort.alternatives]
    quotes = [each for each in alternatives if isinstance(each, Sort) and each not in sorts]
    return {shape.con for quote in quotes for shape in quote.shapes if isinstance(shape, Built)}


def _missing(
    usage: Usage,
    name: str,
    sorts: Sequence[Sort | None],
    span: Span | None,
    noun: str,
    exempt: set[Constructor] | None,
) -> Iterator[_Gap]:
    """The constructors that the rules or equations of `name` do not match.

    `exempt` is None unless it is a reduction, and then holds those that need not take a step.
    """
    language, rows = usage.language, [body.given for body in usage.bodies if body.owner == name]
    is_recursive = name in usage.reached(name) or exempt is not None
    hidden = {p.constructor for p in language.signature.grammar.productions if p.internal}
    for index, declared in enumerate(sorts):
        for patterns, place in _columns([row[index] for row in rows], declared):
            heads = {con for con in map(_head, patterns) if con and con.kind is not Kind.TUPLE}
            sort = place or _narrowest(language, heads, patterns)
            if not heads or sort is None:
                continue
            cons = [shape.con for shape in sort.shapes if isinstance(shape, Built)]
            missing = [
                con
                for con in dict.fromkeys(cons)
                if con.name not in hidden
                and not any(may_match(pattern, static_sorts.of_node(con)) for pattern in patterns)
                and (exempt is None or (con.arity and con not in exempt))
                and _concerns(usage, name, span, con)
            ]
            # One that takes apart only a few of many is partial by design.
            is_syntax = all(con.kind is Kind.SYNTAX for con in heads)
            if not (len(heads) > len(missing) or (is_syntax and is_recursive)):
                continue
            if not is_syntax and name not in usage.calls[name] and len(heads) <= 2 * len(missing):
                continue
            is_partial = len(missing) > _MOST_FORGOTTEN
            texts = [f"`{c.name}`" + ("" if is_partial else _shape(language, c)) for c in missing]
            if exempt is None and is_syntax and is_recursive:
                # Where there are binders, substitution may leave no name to be looked up.
                leaves = [INT] if any(con.binds for con in cons) else [INT, STR]
                texts += [
                    f"{'a number' if leaf is INT else 'a name'} as {sort}"
                    for leaf in leaves
                    if leaf.within(sort) and not any(may_match(p, leaf) for p in patterns)
                ]
            for cases in [texts] if is_partial else [[text] for text in texts]:
                yield _Gap(name, span, noun, tuple(cases))


def _concerns(usage: Usage, name: str, span: Span | None, con: Constructor) -> bool:
    """An extension need not keep up what it inherits and no longer uses."""
    declared = usage.language.signature.declared_at.get(con.name)
    is_one_text = span is not None and declared is not None and span.source is declared.source
    return name in usage.in_use or (is_one_text and usage.language.variant == 0)


def _columns(
    patterns: Sequence[Term], sort: Sort | None
) -> Iterator[tuple[Sequence[Term], Sort | None]]:
    """The patterns in one place, and those inside the tuples and data constructors there."""
    yield patterns, sort
    if not all(map(_head, patterns)):
        return
    for con in dict.fromkeys(map(_head, patterns)):
        rows = [pattern for pattern in patterns if _head(pattern) is con]
        if con and con.kind is not Kind.SYNTAX and all(isinstance(row, Build) for row in rows):
            for index, slot in enumerate(sort_inference.slots(sort, con)):
                yield from _columns([row.children[index] for row in rows], slot)


def _narrowest(
    language: CheckedSpec, heads: set[Constructor], patterns: Sequence[Term]
) -> Sort | None:
    """The sort that an argument with no signature is taken to have. It may be a subset."""
    holding = [
        sort
        for sort in language.signature.sorts.values()
        if heads <= sort.whole or all(stays_within(pattern, sort) for pattern in patterns)
    ]
    return min(holding, key=lambda sort: len(sort.shapes), default=None)


def _shape(language: CheckedSpec, con: Constructor) -> str:
    if con.kind is not Kind.SYNTAX:
        return ""
    slots = language.signature.grammar.by_constructor[con.name].slots
    return f", as in {pretty(Build(con, tuple(Name(slot.label) for slot in slots)))}"
