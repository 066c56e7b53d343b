"""The formalism of `judgment` blocks: inference rules. `rules.py` lowers a rule."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Self

from grammars.support.frozen import frozen
from grammars.support.source import Span, did_you_mean, invalid, listing
from lambda_machine.core.terms import Name
from lambda_machine.syntax.lexer import Token, Tokens, is_bracketed, span_of, spelling, split, words
from semantics.formalisms.interface import Formalism
from semantics.formalisms.lowering import Lowering
from semantics.formalisms.rules import add_rule
from semantics.logic.otherwise import start_tier
from semantics.notation import definitions
from semantics.notation.diagnostics import Diagnostics, expect_end, missing
from semantics.notation.elaborate.environment import Environment, slots_of
from semantics.notation.elaborate.goals import GoalElaborator
from semantics.notation.elaborate.rules import finish
from semantics.notation.language import Change, Form, Judgment, Part, Rule
from semantics.notation.parse import declarations as d
from semantics.notation.parse import layout
from semantics.notation.parse.blocks import name_and_rest, rule_label, rule_text, stops_in_rule
from semantics.notation.parse.inheritance import Layer, Merged
from semantics.notation.parse.layout import Block, Line

_OTHERWISE = "otherwise"


@frozen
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
            relation = lowering.relations[name]
            for rule in sorted(judgment.rules, key=lambda rule: rule.otherwise is not None):
                before = len(relation.clauses)  # a rule that its sorts rule out adds none
                add_rule(lowering, relation, rule)
                if rule.otherwise is not None and len(relation.clauses) > before:
                    start_tier(relation, rule.otherwise)


def _texts(merged: Merged) -> list[d.Judgment]:
    """The judgments that rules decide. Another formalism's are of a subclass."""
    return [text for text in merged.judgments.values() if type(text) is d.Judgment]


def _read(header: Tokens, body: list[Line], diagnostics: Diagnostics) -> d.Judgment:
    name, form = name_and_rest(header, "form")
    modes = [line for line in body if _is_inputs_line(line.tokens)]
    if not modes:
        return _with_rules(name, form, body, diagnostics)
    errors, errors_if_premise = Diagnostics(), Diagnostics()
    if_premise = _with_rules(name, form, body, errors_if_premise)
    text = _with_rules(name, form, [line for line in body if line is not modes[0]], errors)
    if errors_if_premise:
        with diagnostics.caught():
            errors.raise_any()
        return replace(text, inputs=modes[0].tokens)
    return replace(text, inputs=modes[0].tokens, rules_if_premise=if_premise.rules)


def _is_inputs_line(tokens: Tokens) -> bool:
    return tokens[0].is_("inputs") and all(t.kind == "name" or t.is_(",") for t in tokens)


def _with_rules(
    name: Token, form: Tokens, body: list[Line], diagnostics: Diagnostics
) -> d.Judgment:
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
    if new.rules_if_premise is not None and layer.uses_word("inputs"):
        new = replace(new, rules=new.rules_if_premise, inputs=())
    old = layer.merged.judgments.get(name, replace(new, rules=()))
    rules = {rule.name: rule for rule in old.rules}
    for drop in new.drops:
        if rules.pop(spelling(drop), None) is None:
            hint = did_you_mean(spelling(drop), rules, f"its rules are {listing(rules, 'and')}")
            layer.diagnostics.report(span_of(drop), f"`{name}` has no such rule to drop", hint)
    for rule in layer.own(new.rules):
        if not rule.is_named and rule.name in rules:  # another file has one on the same line
            rule = replace(rule, name=f"{rule.name} of {rule.span.source.name}")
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
    is_same_form = not new.form or spelling(new.form) == spelling(old.form)
    inputs = new.inputs or (old.inputs if is_same_form else ())
    header = new if new.form else old
    layer.merged.judgments[name] = replace(header, rules=tuple(rules.values()), inputs=inputs)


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
    span, declared = span_of(judgment.form), _declared_mode(judgment.inputs, slots)
    return Form(judgment.name.text, parts, tuple(slots), inputs, stepping, span, declared)


def _declared_mode(line: Tokens, slots: Sequence[Name]) -> tuple[bool, ...] | None:
    """For each slot, whether the line `inputs S, T` names it."""
    if not line:
        return None
    names, named = [slot.name for slot in slots], set[str]()
    if len(line) == 1:
        raise missing(line, f"the slots that are known, such as `{names[0]}`")
    for token, *rest in split(line[1:], ","):
        expect_end(rest, "put a comma between two slots")
        if token.text not in names:
            hint = f"its slots are {listing([f'`{name}`' for name in names], 'and')}"
            raise invalid(token.span, f"the form has no slot `{token.text}`", hint)
        if names.count(token.text) > 1:
            hint = f"tell them apart in the form, as `{token.text}1` and `{token.text}2`"
            raise invalid(token.span, f"the form has several slots `{token.text}`", hint)
        named.add(token.text)
    return tuple(name in named for name in names)


def _same_shape(left: Part, right: Part) -> bool:
    if isinstance(left, tuple) and isinstance(right, tuple):
        return len(left) == len(right) and all(map(_same_shape, left, right))
    return isinstance(left, int) and isinstance(right, int)


def _without_otherwise(
    environment: Environment, form: Form, text: d.RuleText
) -> tuple[d.RuleText, Span | None]:
    """A rule less its `otherwise`, and where that stood. A file's own use of the word prevails."""
    conclusion = text.conclusion
    written = [token for line in (*text.premises, conclusion) for token in line]
    count = sum(token.is_(_OTHERWISE) for token in written)
    if not count or _is_taken(environment, text.layer, _OTHERWISE):
        return text, None
    goals = [goal for line in text.premises for goal in split(line, ",")]
    found = [goal[0] for goal in goals if len(goal) == 1 and goal[0].is_(_OTHERWISE)]
    *before, last = words(conclusion)
    if before and spelling(last) == _OTHERWISE and _can_end(form, before[-1]):
        conclusion, found = conclusion[:-1], [*found, conclusion[-1]]
    if len(found) != count:  # it is a variable of this rule
        return text, None
    premises = tuple(goal for goal in goals if goal[0] not in found)
    return replace(text, premises=premises, conclusion=conclusion), found[0].span


def _is_taken(environment: Environment, layer: int, word: str) -> bool:
    table = environment.symbol_table.layers[layer]
    forms = [text.form for text in table.merged.judgments.values()]
    return (
        table.declares(word)
        or table.sort_of(word) is not None
        or word in table.constructors
        or word in environment.foreign.functions
        or any(token.is_(word) for form in forms for token in form)
    )


def _can_end(form: Form, word: Tokens) -> bool:
    """Whether a conclusion can end with this word, and needs no operand after it."""
    if isinstance(form.parts[-1], str):
        return spelling(word) == form.parts[-1] or word[-1].kind == "close"
    return spelling(word) not in form.parts and word[-1].kind != "sign"


def _judgment(environment: Environment, form: Form, diagnostics: Diagnostics) -> Judgment:
    def rule(text: d.RuleText) -> Rule:
        reader = GoalElaborator(environment, text.layer)
        text, otherwise = _without_otherwise(environment, form, text)
        conclusion, extra = reader.conclusion(text.conclusion, form)
        goals = extra + reader.goals(*text.premises)
        return replace(finish(reader, text.name, conclusion, goals, text.span), otherwise=otherwise)

    return Judgment(
        form, tuple(diagnostics.each(environment.merged.judgments[form.name].rules, rule))
    )
