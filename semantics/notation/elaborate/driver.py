"""Merged declarations to a checked `CheckedSpec`."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from typing import TYPE_CHECKING

from grammars.support.source import Source, Span, did_you_mean, invalid, listing
from lambda_machine.core import sort_inference
from lambda_machine.core.sorts import INT, STR, Arrow, Sort
from lambda_machine.core.terms import Apply, Name, Term, free_names, plain
from lambda_machine.syntax import parser
from lambda_machine.syntax.lexer import Token, Tokens, span_of
from semantics.notation.diagnostics import Diagnostics, Obsolete
from semantics.notation.elaborate import attributes, automata, rule_passes
from semantics.notation.elaborate.environment import Environment
from semantics.notation.elaborate.goals import GoalElaborator
from semantics.notation.elaborate.rules import finish as finish
from semantics.notation.elaborate.rules import finish_equation
from semantics.notation.language import (
    CheckedSpec,
    Equation,
    Example,
    Form,
    Function,
    Judgment,
    Meaning,
    Metarule,
    Not,
    Program,
    Property,
    Rule,
    Traversal,
    VariantName,
)
from semantics.notation.parse import declarations as d

if TYPE_CHECKING:
    from grammars.automata.accepted_language import Recognizer


def variant_name(text: str) -> VariantName:
    return int(text) if text.isascii() and text.isdigit() and len(text) < 20 else text


def check(
    environment: Environment,
    variant: VariantName,
    variants: Collection[VariantName],
    mistakes: Diagnostics,
) -> CheckedSpec:
    merged = environment.merged
    functions = {n: _function(environment, text, mistakes) for n, text in merged.functions.items()}
    judgments = {n: _judgment(environment, form, mistakes) for n, form in environment.forms.items()}
    recognizers = {}
    for name, text in merged.automata.items():
        with mistakes.caught():
            recognizers[name] = automata.read(environment, text)
            judgments[name] = automata.judgment(environment, name, recognizers[name])
    traversals = _traversals(environment, mistakes)
    attributed = attributes.read(environment, mistakes)
    program, meanings, examples, metarules = None, [], [], []
    if environment.inputs:
        program = _program(environment, mistakes)
        meanings = mistakes.each(
            merged.meanings.values(), lambda t: _meaning(environment, t, recognizers)
        )
        examples = mistakes.each(merged.examples, lambda t: _example(environment, t))
        metarules = mistakes.each(merged.metarules, lambda t: _metarule(environment, t, variants))
    elif merged.program is None:
        spans = [m.name.span for m in merged.meanings.values()]
        spans += [e.span for e in merged.examples] + [m.span for m in merged.metarules]
        for span in spans[:1]:
            mistakes.report(span, "this needs to know what a program is", "add `program m`")
    properties = mistakes.each(merged.properties.values(), lambda t: _property(environment, t))
    mistakes.raise_any()
    return CheckedSpec(
        merged.name,
        variant,
        environment.signature,
        environment.namespaces,
        functions,
        judgments,
        attributed,
        program,
        {meaning.rule.name: meaning for meaning in meanings},
        tuple(examples),
        tuple(properties),
        tuple(metarules),
        environment.foreign,
        recognizers,
        {traversal.name: traversal for traversal in traversals},
    )


def _traversals(environment: Environment, mistakes: Diagnostics) -> list[Traversal]:
    if not (texts := environment.merged.traversals.values()):
        return []
    from semantics.notation.elaborate import (
        traversals,  # most languages need not wait for its library
    )

    return mistakes.each(texts, lambda text: traversals.read(environment, text, mistakes))


def constant(
    environment: Environment, tokens: Tokens, sort: Sort | None, layer: int | None
) -> Rule:
    """An expression with no variables. As in a query, the names in its quotes are identifiers."""
    reader = GoalElaborator(environment, layer, is_query=True)
    rule = finish(reader, "value", [reader.expression(tokens, sort)], (), span_of(tokens))
    rule_passes.require_bound(rule.conclusion[0], (), ())
    return rule


def _function(environment: Environment, text: d.Function, mistakes: Diagnostics) -> Function:
    name = text.name.text
    head = environment.heads[name]
    if not text.equations and not mistakes:
        hint = f"indent its equations below it, as in `{name} n = n + 1`"
        mistakes.report(text.name.span, f"`{name}` has no equation", hint)
    equations = mistakes.each(
        text.equations, lambda e: _equation(environment, e, head.arity, head.sort)
    )
    return Function(name, head.arity, tuple(equations), head.sort, text.name.span)


def _equation(
    environment: Environment, text: d.EquationText, arity: int, sort: Sort | None
) -> Equation:
    reader, patterns = GoalElaborator(environment, text.layer), []
    for pattern in parser.parse_arguments(text.patterns):
        if sort is not None and not sort_inference.shapes(sort, Arrow):
            message = f"the signature of `{text.name.text}` has no place for this pattern"
            raise invalid(pattern.span, message, "put brackets around a pattern of several words")
        expected, sort = sort_inference.sides(sort)
        patterns.append(reader.pattern(pattern, expected))
    guard = reader.goals(text.guard)
    body = reader.expression(text.body, sort)
    while len(patterns) < arity:  # another equation names more of the arguments
        patterns.append(Name(reader.unique("_")))
        body = Apply(body, patterns[-1], span=body.span)
    return finish_equation(reader, patterns, guard, body, text.span)


def _judgment(environment: Environment, form: Form, mistakes: Diagnostics) -> Judgment:
    def rule(text: d.RuleText) -> Rule:
        reader = GoalElaborator(environment, text.layer)
        conclusion, extra = reader.conclusion(text.conclusion, form)
        return finish(
            reader, text.name, conclusion, extra + reader.goals(*text.premises), text.span
        )

    return Judgment(form, tuple(mistakes.each(environment.merged.judgments[form.name].rules, rule)))


def _program(environment: Environment, mistakes: Diagnostics) -> Program:
    text, (variable, *givens) = environment.merged.program, environment.inputs
    if text is None:
        return Program(variable, (), {})
    defaults = {}
    for given, (_, tokens) in zip(givens, text.givens, strict=True):
        with mistakes.caught():
            if tokens:
                defaults[given.name] = constant(environment, tokens, given.sort, text.layer)
    return Program(variable, tuple(givens), defaults)


def _seeing(environment: Environment, layer: int, inputs: Sequence[Name]) -> GoalElaborator:
    reader = GoalElaborator(environment, layer)
    reader.variables |= {variable.name: variable.sort for variable in inputs}
    return reader


def _meaning(
    environment: Environment, text: d.MeaningText, recognizers: Mapping[str, Recognizer]
) -> Meaning:
    if name := environment.merged.automaton_of(text):
        if text.guard:
            hint = f"to test a string among other goals, write `{name}(…)`"
            raise invalid(span_of(text.guard), "an automaton takes no `when`", hint)
        if name not in recognizers:
            raise Obsolete  # its own mistakes are reported
        return automata.meaning(environment, text, name, recognizers[name])
    inputs = environment.inputs
    reader = _seeing(environment, text.layer, inputs)
    goals = reader.goals(text.guard)
    result = reader.expression(text.body)
    span = text.name.span.to((text.guard or text.body)[-1].span)
    rule = finish(reader, text.name.text, [*inputs, result], goals, span, inputs[0].name)
    rule_passes.require_bound(rule.conclusion[-1], [*inputs, *rule.premises], environment.heads)
    return Meaning(text.is_view, rule)


def given_named(givens: Sequence[Name], name: str, span: Span | None) -> Name:
    for given in givens:
        if given.name == name:
            return given
    names = [given.name for given in givens]
    otherwise = (
        f"it is given {listing(names, 'and')}" if names else "declare it: `program m given …`"
    )
    raise invalid(span, f"a program has no given `{name}`", did_you_mean(name, names, otherwise))


def _example(environment: Environment, text: d.ExampleText) -> Example:
    def given(name: Token, tokens: Tokens) -> Rule:
        sort = given_named(environment.inputs[1:], name.text, name.span).sort
        if not tokens:
            raise invalid(name.span, f"`{name.text}` needs a value", f"write `{name.text} = …`")
        return constant(environment, tokens, sort, text.layer)

    givens = {name.text: given(name, tokens) for name, tokens in text.givens}
    results = tuple(constant(environment, tokens, None, text.layer) for tokens in text.results)
    span = text.text.span
    inside = Span(span.source, span.start + 1, span.end - 1)
    # With no escapes in it, the program is read in place, so that an error points into the file.
    program = (
        inside
        if inside.text == text.text.text
        else Source(f"the example at {span!r}", text.text.text).whole
    )
    merged, sort = environment.merged, environment.inputs[0].sort
    assert sort is not None
    semantics = [meaning for meaning in merged.meanings.values() if not meaning.is_view]
    reads_text = sort is STR or any(map(merged.automaton_of, semantics))
    if text.layer == merged.layer and not reads_text:
        environment.vocabulary.parser.parse(program, sort.name)
    return Example(program, givens, results, text.span)


def _metarule(
    environment: Environment, text: d.MetaruleText, variants: Collection[VariantName]
) -> Metarule:
    name = variant_name(text.variant.text)
    if name not in variants:
        known = [str(variant) for variant in variants]
        hint = did_you_mean(str(name), known, f"the variants are {listing(known, 'and')}")
        raise invalid(text.variant.span, f"there is no variant `{name}`", hint)
    inputs = [*environment.inputs, Name("current"), Name("round", INT)]
    reader = _seeing(environment, text.layer, inputs)
    return Metarule(name, finish(reader, str(name), inputs, reader.goals(text.guard), text.span))


def _property(environment: Environment, text: d.PropertyText) -> Property:
    reader = GoalElaborator(environment, text.layer)
    premises, conclusion = reader.goals(*text.rule.premises), reader.goals(text.rule.conclusion)
    for unknown, place in reader.applied.items():
        raise reader.unknown_name(unknown, place)
    premises, conclusion = rule_passes.rooted_claim(premises, conclusion, environment.attributed)
    if premises:
        # What a `not` among the premises shares with the conclusion is "for all" too.
        mentioned = free_names(*premises).keys() & free_names(*conclusion).keys()
        universal = rule_passes.visible(*premises) | {
            n: free_names(*premises)[n] for n in sorted(mentioned)
        }
    else:
        universal = free_names(*rule_passes.scoped(conclusion, _outermost(conclusion)))
    names = [
        Name(name, variable.sort or reader.likely_sort(name), span=variable.span)
        for name, variable in universal.items()
        if plain(name) == name
    ]
    known = [variable.name for variable in names]
    premises, conclusion = (
        rule_passes.scoped(premises, known),
        rule_passes.scoped(conclusion, known),
    )
    return Property(text.name.text, tuple(names), premises, conclusion, text.name.span)


def _outermost(goals: Sequence[Term]) -> list[str]:
    """With no premises, "for all" reaches into a `not`, but not into a comprehension."""
    return [
        n
        for goal in goals
        for n in rule_passes.visible(*(goal.args if isinstance(goal, Not) else [goal]))
    ]
