"""The formalism of `judgment` blocks: inference rules. `rules.py` lowers a rule."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Self

from grammars.support.source import did_you_mean, invalid, listing
from lambda_machine.core.terms import Name
from lambda_machine.syntax.lexer import Tokens, is_bracketed, span_of, spelling, split, words
from semantics.formalisms.interface import Formalism
from semantics.formalisms.lowering import Lowering
from semantics.formalisms.rules import add_rule
from semantics.notation import definitions
from semantics.notation.diagnostics import Diagnostics
from semantics.notation.elaborate.environment import Environment, slots_of
from semantics.notation.elaborate.goals import GoalElaborator
from semantics.notation.elaborate.rules import finish
from semantics.notation.language import Change, Form, Judgment, Part, Rule
from semantics.notation.parse import declarations as d
from semantics.notation.parse import layout
from semantics.notation.parse.blocks import name_and_rest, rule_label, rule_text, stops_in_rule
from semantics.notation.parse.inheritance import Layer, Merged
from semantics.notation.parse.layout import Block, Line


@dataclass(frozen=True)
class Judgments(Formalism):
    """The judgments that a language defines by inference rules."""

    title = "Judgments"

    by_name: Mapping[str, Judgment]

    @classmethod
    def read(cls, block: Block, diagnostics: Diagnostics) -> list[d.Judgment]:
        header, *body = layout.lines(block)
        return [_read(header.tokens, body, diagnostics)]

    @classmethod
    def restate(cls, layer: Layer, new: d.Declaration) -> None:
        assert isinstance(new, d.Judgment)
        old = layer.merged.judgments.get(new.name.text, new)
        if old.keyword == new.keyword:
            _restate(layer, new)
        else:
            other = f"{'an' if old.keyword[0] in 'aeiou' else 'a'} {old.keyword}"
            message = f"`{new.name.text}` is already the name of {other}"
            layer.diagnostics.report(new.name.span, message, f"{other} is restated whole")

    @classmethod
    def declare(cls, environment: Environment, diagnostics: Diagnostics) -> None:
        for form in diagnostics.each(_texts(environment.merged), partial(_form, environment)):
            environment.forms[form.name] = form

    @classmethod
    def elaborate(cls, environment: Environment, diagnostics: Diagnostics) -> Self:
        forms = [environment.forms.get(text.name.text) for text in _texts(environment.merged)]
        return cls({form.name: _judgment(environment, form, diagnostics) for form in forms if form})

    def judgments(self) -> Mapping[str, Judgment]:
        return self.by_name

    def map_definitions(self, change: Change) -> Self:
        changed = {n: definitions.map_rules(j, change) for n, j in self.by_name.items()}
        return replace(self, by_name=changed)

    def lower(self, lowering: Lowering) -> None:
        for name, judgment in self.by_name.items():
            for rule in judgment.rules:
                add_rule(lowering, lowering.relations[name], rule)


def _texts(merged: Merged) -> list[d.Judgment]:
    """The judgments that rules decide. Another formalism's are of a subclass."""
    return [text for text in merged.judgments.values() if type(text) is d.Judgment]


def _read(header: Tokens, body: list[Line], diagnostics: Diagnostics) -> d.Judgment:
    name, form = name_and_rest(header, "form")
    groups = list(_rule_lines(body))
    drops = [group[0] for group in groups if group[0][0].is_("drop") and not rule_label(group[0])]
    rules = diagnostics.each(
        [group for group in groups if group[0] not in drops],
        lambda lines: rule_text(lines, f"at line {lines[0][0].span.line}"),
    )
    dropped = tuple(part for line in drops for part in split(line[1:], ","))
    return d.Judgment(name, form, tuple(rules), dropped)


def _rule_lines(body: list[Line]) -> Iterator[list[Tokens]]:
    group: list[Tokens] = []
    for tokens in layout.joined(body, stops_in_rule):
        if group and rule_label(tokens) and group[-1][0].kind != "bar":
            yield group
            group = []
        group.append(tokens)
        if len(group) > 1 and group[-2][0].kind == "bar":
            yield group
            group = []
        elif len(group) == 1 and (rule_label(tokens) or tokens[0].is_("drop")):
            yield [group.pop()]
    if group:
        yield group


def _restate(layer: Layer, new: d.Judgment) -> None:
    """A layer drops rules, adds rules, and replaces those whose names it uses again."""
    name = new.name.text
    old = layer.merged.judgments.get(name, replace(new, rules=()))
    rules = {rule.name: rule for rule in old.rules}
    for drop in new.drops:
        if rules.pop(spelling(drop), None) is None:
            hint = did_you_mean(spelling(drop), rules, f"its rules are {listing(rules, 'and')}")
            layer.diagnostics.report(span_of(drop), f"`{name}` has no such rule to drop", hint)
    for rule in layer.own(new.rules):
        if rule.name in rules and rules[rule.name].layer == rule.layer:
            line = rules[rule.name].name_span.line
            message = f"`{name}` already has a rule `{rule.name}`, on line {line}"
            layer.diagnostics.report(rule.name_span, message, "rename one of them")
        rules[rule.name] = rule
    if not (new.form or old.form):
        known = set(layer.merged.judgments)
        hint = did_you_mean(name, known, f"write its form: `judgment {name}: e --> e'`")
        layer.diagnostics.report(new.name.span, f"the judgment `{name}` has no form", hint)
        return
    layer.merged.judgments[name] = replace(new if new.form else old, rules=tuple(rules.values()))


def _form(environment: Environment, judgment: d.Judgment) -> Form:
    """A judgment's form from its header: a metavariable is a slot, and any other word a symbol."""
    slots: list[Name] = []

    def part(word: Tokens, inside: bool) -> Part:
        variable = environment.metavariable(word[0], judgment.layer)
        if len(word) == 1 and word[0].kind == "name" and variable.sort is not None:
            slots.append(variable)
            return len(slots) - 1
        if is_bracketed(word):
            items = [part(item, True) for item in split(word[1:-1], ",")]
            return items[0] if len(items) == 1 else tuple(items)
        if inside:
            hint = did_you_mean(
                spelling(word), environment.merged.roots, "declare its root in `domains`"
            )
            raise invalid(span_of(word), f"`{spelling(word)}` is not a metavariable", hint)
        if any(token.is_(",", "or", "not", "when", "each") for token in word):
            hint = "goals are split there; put slots in a tuple, or use another symbol"
            raise invalid(span_of(word), f"`{spelling(word)}` cannot be part of a form", hint)
        return spelling(word)

    parts = tuple(part(word, False) for word in words(judgment.form))
    if not slots or not any(isinstance(p, str) for p in parts):
        hint = "a form has metavariables, and symbols that stand between spaces"
        raise invalid(span_of(judgment.form), "this form needs a slot and a symbol", hint)
    groups = [p for p in parts if not isinstance(p, str)]
    is_property = isinstance(parts[-1], str)  # as `G |- T ok`, which has no output
    inputs = len(slots) - (0 if is_property else len(list(slots_of(groups[-1]))))
    stepping = 0
    if len(parts) >= 3 and isinstance(parts[-2], str) and _same_shape(parts[-3], parts[-1]):
        stepping = len(list(slots_of(parts[-1])))
    return Form(judgment.name.text, parts, tuple(slots), inputs, stepping, span_of(judgment.form))


def _same_shape(left: Part, right: Part) -> bool:
    if isinstance(left, tuple) and isinstance(right, tuple):
        return len(left) == len(right) and all(map(_same_shape, left, right))
    return isinstance(left, int) and isinstance(right, int)


def _judgment(environment: Environment, form: Form, diagnostics: Diagnostics) -> Judgment:
    def rule(text: d.RuleText) -> Rule:
        reader = GoalElaborator(environment, text.layer)
        conclusion, extra = reader.conclusion(text.conclusion, form)
        return finish(
            reader, text.name, conclusion, extra + reader.goals(*text.premises), text.span
        )

    return Judgment(
        form, tuple(diagnostics.each(environment.merged.judgments[form.name].rules, rule))
    )
