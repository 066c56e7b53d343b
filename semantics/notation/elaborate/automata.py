"""An `automaton` block as a judgment on one text, and as a language's semantics."""

from __future__ import annotations

from typing import TYPE_CHECKING

from grammars.support import budget
from grammars.support.source import Source, Span, did_you_mean, invalid, listing
from grammars.terms.trees import Value
from lambda_machine.core.errors import Failure, UserError, literal
from lambda_machine.core.primitives import Primitive, known
from lambda_machine.core.terms import Name, Prim, prim
from lambda_machine.core.values import TRUE
from semantics.notation.elaborate.environment import Environment
from semantics.notation.language import Judgment, Meaning, Rule, Test
from semantics.notation.parse import declarations as d
from semantics.notation.parse import texts

if TYPE_CHECKING:
    from grammars.automata.accepted_language import Recognizer


def read(environment: Environment, text: texts.AutomatonText) -> Recognizer:
    # Most languages have no automaton, and should not wait for these.
    from grammars.automata import from_grammar, read_automaton
    from grammars.automata.accepted_language import Recognizer

    if text.sort is None:
        return Recognizer(read_automaton(text.block))
    grammar, sort = environment.signature.grammar, text.sort.text
    if sort not in grammar.by_sort:
        sorts = grammar.by_sort
        otherwise = f"its syntax has {listing(sorts, 'and')}" if sorts else "declare it in `syntax`"
        hint = did_you_mean(sort, sorts, otherwise)
        raise invalid(text.sort.span, f"there is no syntax sort `{sort}`", hint)
    return Recognizer(from_grammar(grammar, sort, budget.current()), grammar)


def judgment(environment: Environment, name: str, recognizer: Recognizer) -> Judgment:
    def accepts(text: Value) -> Value:
        if type(text := known(text)) is not str:
            raise Failure(f"`{literal(name)}` reads a string, not {{}}", text)
        if rejected := _rejected(recognizer, text):
            raise Failure(f"`{literal(name)}` rejects {{}} {literal(rejected[1])}", text)
        return TRUE

    form = environment.forms[name]
    test = Test(None, (Prim(Primitive("accepts#", accepts), form.slots),), span=form.span)
    return Judgment(form, (Rule(name, form.slots, (test,), form.span),))


def meaning(
    environment: Environment, text: d.MeaningText, name: str, recognizer: Recognizer
) -> Meaning:
    """Its program is a text, or a term, which stands for the text that it prints as."""

    def accepts(program: Value) -> Value:
        if rejected := _rejected(recognizer, program):
            # As an `error`, it is what a stuck run reports, whichever engine ran it.
            raise UserError(f"rejected {rejected[1]}", span=rejected[0])
        return TRUE

    program, span = Name(environment.inputs[0].name), text.name.span.to(text.body[-1].span)
    printed = prim("str", program, span=span)
    result = Prim(Primitive("accepts#", accepts), (printed,), span=span)
    rule = Rule(text.name.text, (program, *environment.inputs[1:], result), (), span)
    return Meaning(text.is_view, rule, name)


def _rejected(recognizer: Recognizer, text: str) -> tuple[Span, str] | None:
    from grammars.automata.render import describe_at

    if (rejection := recognizer.rejection(text, budget.current())) is None:
        return None
    place = Span(Source("<program>", text), rejection[0], rejection[0] + 1)
    return place, describe_at(place, rejection[1])
