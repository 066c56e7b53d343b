"""Merged declarations to a checked `CheckedSpec`."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence

from grammars.support.source import Source, Span, did_you_mean, invalid, listing
from grammars.terms.configurations import Configuration
from lambda_machine.core.sorts import INT, STR, Sort
from lambda_machine.core.terms import Name, Term, free_names, plain
from lambda_machine.syntax.lexer import Token, Tokens, span_of, split
from semantics.notation.diagnostics import Diagnostics
from semantics.notation.elaborate import rule_passes
from semantics.notation.elaborate.environment import Environment
from semantics.notation.elaborate.formalism import Notation
from semantics.notation.elaborate.goals import GoalElaborator
from semantics.notation.elaborate.rules import default_of, with_all_parts
from semantics.notation.elaborate.rules import finish as finish
from semantics.notation.language import (
    CheckedSpec,
    Example,
    Meaning,
    Metarule,
    Not,
    Program,
    Property,
    Rule,
    VariantName,
)
from semantics.notation.parse import declarations as d

_MAX_DIGITS = 19  # a longer run of digits stays a string: `int` refuses very long ones


def variant_name(text: str) -> VariantName:
    is_number = text.isascii() and text.isdigit() and len(text) <= _MAX_DIGITS
    return int(text) if is_number else text


def check(
    environment: Environment,
    formalisms: Mapping[str, type[Notation]],
    variant: VariantName,
    variants: Collection[VariantName],
    diagnostics: Diagnostics,
) -> CheckedSpec:
    """Fills in a new environment, and then checks every declaration against it."""
    merged = environment.merged
    used = [formalisms[keyword] for keyword in formalisms if keyword in merged.keywords]
    for formalism in used:
        formalism.declare(environment, diagnostics)
    raw = [m for m in merged.meanings.values() if any(f.recognizes(merged, m) for f in used)]
    environment.complete(bool(raw), diagnostics)
    _check_defaults(environment, diagnostics)
    shares = tuple(formalism.elaborate(environment, diagnostics) for formalism in used)
    has_recognizer = any(not text.is_view for text in raw)
    program, meanings, examples, metarules = None, [], [], []
    if environment.inputs:
        program = _program(environment, diagnostics)
        meanings = diagnostics.each(
            merged.meanings.values(), lambda t: _meaning(environment, t, shares)
        )
        examples = diagnostics.each(
            merged.examples, lambda t: _example(environment, t, has_recognizer)
        )
        metarules = diagnostics.each(
            merged.metarules, lambda t: _metarule(environment, t, variants)
        )
    elif merged.program is None:
        spans = [m.name.span for m in merged.meanings.values()]
        spans += [e.span for e in merged.examples] + [m.span for m in merged.metarules]
        for span in spans[:1]:
            diagnostics.report(span, "this needs to know what a program is", "add `program m`")
    properties = diagnostics.each(merged.properties.values(), lambda t: _property(environment, t))
    if merged.of_class(d.TypesetText):
        from semantics.notation.elaborate.typesetting import appearances

        environment.signature.printer.appearances = appearances(environment, diagnostics)
    diagnostics.raise_any()
    return CheckedSpec(
        merged.name,
        variant,
        environment.signature,
        environment.namespaces,
        shares,
        dict(environment.attributed),
        program,
        {meaning.rule.name: meaning for meaning in meanings},
        tuple(examples),
        tuple(properties),
        tuple(metarules),
        environment.foreign,
    )


def constant(
    environment: Environment, tokens: Tokens, sort: Sort | None, layer: int | None
) -> Rule:
    """An expression with no variables. As in a query, the names in its quotes are identifiers."""
    reader = GoalElaborator(environment, layer, is_query=True)
    rule = finish(reader, "value", [reader.expression(tokens, sort)], (), span_of(tokens))
    rule_passes.require_bound(rule.conclusion[0], (), ())
    return rule


def _check_defaults(environment: Environment, diagnostics: Diagnostics) -> None:
    """Report a fault in a part's default once, and also if no rule needs that default."""
    before = len(diagnostics)
    for constructor in environment.signature.constructors.values():
        if isinstance(constructor, Configuration):
            for index in range(constructor.arity):
                with diagnostics.caught():
                    if value := default_of(environment, (), constructor, index):
                        rule = Rule("value", rule_passes.scoped([value]), (), value.span)
                        environment.part_defaults[constructor, index] = rule
    if len(diagnostics) > before:
        diagnostics.raise_any()


def _program(environment: Environment, diagnostics: Diagnostics) -> Program:
    text, (variable, *givens) = environment.merged.program, environment.inputs
    if text is None:
        return Program(variable, (), {})
    defaults = {}
    for given, (_, tokens) in zip(givens, text.givens, strict=True):
        with diagnostics.caught():
            if tokens:
                defaults[given.name] = constant(environment, tokens, given.sort, text.layer)
    return Program(variable, tuple(givens), defaults)


def _seeing(environment: Environment, layer: int, inputs: Sequence[Name]) -> GoalElaborator:
    reader = GoalElaborator(environment, layer)
    reader.variables |= {variable.name: variable.sort for variable in inputs}
    return reader


def _meaning(environment: Environment, text: d.MeaningText, shares: Sequence[Notation]) -> Meaning:
    for share in shares:
        if share.recognizes(environment.merged, text):
            return share.recognizer(environment, text)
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


def _example(environment: Environment, text: d.ExampleText, has_recognizer: bool) -> Example:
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
    reads_text = sort is STR or has_recognizer
    if text.layer == merged.layer and not reads_text:
        environment.symbol_table.parser.parse(program, sort.name)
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
    """Check a property, and find the variables that it claims something of for all values."""
    reader = GoalElaborator(environment, text.layer)
    premises, conclusion = reader.goals(*text.rule.premises), reader.goals(text.rule.conclusion)
    for unknown, place in reader.applied.items():
        raise reader.unknown_name(unknown, place)
    _, goals = with_all_parts(reader, (), [*premises, *conclusion])
    premises, conclusion = tuple(goals[: len(premises)]), tuple(goals[len(premises) :])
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
    cases = tuple(case(environment, tokens, names, text.layer) for tokens in text.cases)
    return Property(text.name.text, tuple(names), premises, conclusion, text.name.span, cases)


def case(
    environment: Environment, tokens: Tokens, variables: Sequence[Name], layer: int | None
) -> dict[str, Rule]:
    """Check `name = value, …`, where the names are among the variables of a claim."""
    sorts, values = {variable.name: variable.sort for variable in variables}, dict[str, Rule]()
    for part in split(tokens, ","):
        if len(part) < 3 or not part[1].is_("="):
            hint = f"write `{next(iter(sorts), 'n')} = …`, with a comma before any other"
            raise invalid(span_of(part or tokens), "a case is a variable, `=` and a value", hint)
        name = part[0]
        if name.text not in sorts:
            known = f"it has {listing(sorts, 'and')}" if sorts else "it has none"
            hint = did_you_mean(name.text, sorts, known)
            raise invalid(name.span, f"the claim has no variable `{name.text}`", hint)
        if name.text in values:
            raise invalid(name.span, f"`{name.text}` has two values in one case", "leave one out")
        values[name.text] = constant(environment, part[2:], sorts[name.text], layer)
    return values


def _outermost(goals: Sequence[Term]) -> list[str]:
    """With no premises, "for all" reaches into a `not`, but not into a comprehension."""
    return [
        n
        for goal in goals
        for n in rule_passes.visible(*(goal.args if isinstance(goal, Not) else [goal]))
    ]
