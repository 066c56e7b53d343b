"""The formalism of `automaton` blocks: a judgment on one text, and a semantics of raw text."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import field, replace
from random import Random
from typing import Self

from grammars.automata import Rejected, ast, from_grammar, lexer, read_automaton
from grammars.automata.accepted_language import Recognizer
from grammars.automata.parser import parse_block
from grammars.automata.render import describe_at
from grammars.support import budget
from grammars.support.frozen import frozen
from grammars.support.scanner import NAME
from grammars.support.source import Source, Span, did_you_mean, invalid, listing
from grammars.terms.trees import Pairs, Unknown, Value
from lambda_machine.core.errors import Failure, UserError, literal
from lambda_machine.core.primitives import Primitive, known
from lambda_machine.core.sorts import STR
from lambda_machine.core.terms import Name, Prim, prim
from lambda_machine.core.values import TRUE
from lambda_machine.syntax.lexer import Token, find, span_of, tokenize
from semantics.formalisms.interface import Entry, Formalism, Runner, TextSource
from semantics.formalisms.lowering import Lowering
from semantics.formalisms.rules import Body
from semantics.formalisms.traces import MachinePath, TraceRequest
from semantics.logic.clauses import Invoke, Relation
from semantics.logic.session import Session, Undecidable
from semantics.notation import definitions
from semantics.notation.diagnostics import Diagnostics, Obsolete, expect_end, expect_name
from semantics.notation.elaborate.environment import TEXT, Environment
from semantics.notation.language import Change, Definition, Form, Judgment, Meaning, Rule, Test
from semantics.notation.parse import declarations as d
from semantics.notation.parse import layout
from semantics.notation.parse.inheritance import Layer, Merged
from semantics.notation.parse.layout import Block


@frozen
class AutomatonText(d.Judgment):
    """A judgment on one text, which a machine decides instead of rules."""

    block: Span = field(kw_only=True)  # it has a lexer of its own
    sort: Token | None = field(kw_only=True)  # after `from`


@frozen
class Automata(Formalism):
    """The automata of a language, each ready to recognize texts."""

    title = "Automata"

    recognizers: Mapping[str, Recognizer]
    tests: Mapping[str, Judgment]  # for each, one rule that tests a text
    semantics: Mapping[str, str]  # a semantics or a view -> the automaton that is all of it

    @classmethod
    def read(cls, block: Block, diagnostics: Diagnostics) -> list[AutomatonText]:
        return diagnostics.each([block], _read)

    @classmethod
    def restate(cls, layer: Layer, new: d.Declaration) -> None:
        """An automaton is restated whole."""
        assert isinstance(new, AutomatonText)
        name = new.name
        layer.once("the name", name.text, name)
        if not isinstance(old := layer.merged.judgments.get(name.text, new), AutomatonText):
            message = f"`{name.text}` is already the name of a judgment"
            hint = f"rename this automaton, or the other on line {old.name.span.line}"
            layer.diagnostics.report(name.span, message, hint)
        layer.merged.judgments[name.text] = new

    @classmethod
    def declare(cls, environment: Environment, diagnostics: Diagnostics) -> None:
        for text in environment.merged.of_class(AutomatonText):
            name, slots = text.name.text, (Name(TEXT, STR),)
            # With its spaces, the symbol matches no word, so a goal must name the automaton.
            parts = (0, f"is accepted by {name}")
            environment.forms[name] = Form(name, parts, slots, 1, 0, text.name.span)

    @classmethod
    def recognizes(cls, merged: Merged, text: d.MeaningText) -> bool:
        names = [automaton.name.text for automaton in merged.of_class(AutomatonText)]
        return len(text.body) == 1 and text.body[0].is_(*names)

    @classmethod
    def elaborate(cls, environment: Environment, diagnostics: Diagnostics) -> Self:
        merged, recognizers = environment.merged, {}
        for text in merged.of_class(AutomatonText):
            with diagnostics.caught():
                recognizers[text.name.text] = _recognizer(environment, text)
        return cls(
            recognizers,
            {name: _judgment(environment, name, found) for name, found in recognizers.items()},
            {n: m.body[0].text for n, m in merged.meanings.items() if cls.recognizes(merged, m)},
        )

    @classmethod
    def entries(cls, declaration: d.Declaration) -> Iterator[Entry]:
        assert isinstance(declaration, AutomatonText)
        for statement in () if declaration.sort else parse_block(declaration.block).statements:
            match statement:
                case ast.Declaration(ast.Word("states" | "tokens" as keyword), items):
                    words = (item for item in items if isinstance(item, ast.Word))
                    yield from (Entry(keyword[:-1], w.span) for w in words if not w.index)
                case ast.SetDefinition(name):
                    yield Entry("set", name.span)
                case ast.Submachine(name):
                    yield Entry("submachine", name.span)
                case ast.Definition(name):
                    yield Entry("adaptive function", name.span)

    @classmethod
    def own_words(cls, declaration: d.Declaration) -> list[Span]:
        assert isinstance(declaration, AutomatonText)
        _, *lines = lexer.statements(declaration.block)
        return [token.span for line in lines for token in line.tokens if token.kind == NAME]

    def recognizer(self, environment: Environment, text: d.MeaningText) -> Meaning:
        name = self.semantics[text.name.text]
        if text.guard:
            hint = f"to test a string among other goals, write `{name}(…)`"
            raise invalid(span_of(text.guard), "an automaton takes no `when`", hint)
        if name not in self.recognizers:
            raise Obsolete  # its own mistakes are reported
        return _meaning(environment, text, self.recognizers[name])

    def judgments(self) -> Mapping[str, Judgment]:
        return self.tests

    def map_definitions(self, change: Change) -> Self:
        def unprofiled(definition: Definition) -> Definition | None:
            return change(replace(definition, label=None))  # no user wrote this rule

        tests = {n: definitions.map_rules(j, unprofiled) for n, j in self.tests.items()}
        return replace(self, tests=tests)

    def lower(self, lowering: Lowering) -> None:
        for name, judgment in self.tests.items():
            for rule in judgment.rules:
                _lower(lowering, self.recognizers[name], rule, lowering.relations[name])

    def runner(self, lowering: Lowering, name: str) -> Runner | None:
        return _Machine(self.recognizers[self.semantics[name]]) if name in self.semantics else None

    def text_sources(self) -> Sequence[TextSource]:
        return [_Machine(recognizer) for recognizer in self.recognizers.values()]

    def block_names(self, merged: Merged) -> Sequence[Token]:
        return [text.name for text in merged.of_class(AutomatonText)]


@frozen
class _Machine(Runner):
    """One automaton, as a tracer of runs and as a source of texts."""

    recognizer: Recognizer

    def trace(self, request: TraceRequest, session: Session) -> MachinePath:
        text, rejection = request.text, ""
        with session.active():
            path, offsets = self.recognizer.trace(text.text, session)
        if isinstance(path.outcome, Rejected):
            offset = offsets[path.outcome.position]
            place = Span(text.source, offset, offset + 1)
            rejection = f"rejected {describe_at(place, path.outcome)}"
        return MachinePath(path, text.text, rejection)

    def spellings(self) -> Iterable[str]:
        return self.recognizer.alphabet.values()

    def walk(self, length: int, random: Random, budget: budget.Budget) -> Iterator[str]:
        return self.recognizer.walk(length, random, budget)


def _read(block: Block) -> AutomatonText:
    header = block.first_line
    tokens, sort = layout.lines(header)[0].tokens, None
    name = expect_name(tokens, 1, "the automaton's name")
    if find(tokens, "from") == 2:
        sort = expect_name(tokens, 3, "a sort of the syntax")
        below = tokenize(block.span._replace(start=header.span.end))
        expect_end([*tokens[4:], *below], "an automaton that comes from a sort has no lines")
    else:
        expect_end(tokens[2:], "write `automaton name`, or `automaton name from Sort`")
    return AutomatonText(name, (), (), block=block.span, sort=sort)


def _recognizer(environment: Environment, text: AutomatonText) -> Recognizer:
    if text.sort is None:
        return Recognizer(read_automaton(text.block))
    grammar, sort = environment.signature.grammar, text.sort.text
    if sort not in grammar.by_sort:
        sorts = grammar.by_sort
        otherwise = f"its syntax has {listing(sorts, 'and')}" if sorts else "declare it in `syntax`"
        hint = did_you_mean(sort, sorts, otherwise)
        raise invalid(text.sort.span, f"there is no syntax sort `{sort}`", hint)
    inside = grammar.reachable(sort, internal=False)
    for p in grammar.productions:
        if p.sort in inside and not p.internal and (p.touching or grammar.layout & {*p.literals}):
            message = f"an automaton cannot follow the layout or the `nospace` of `{p.sort}`"
            raise invalid(text.sort.span, message, "make it from a sort that has neither")
    return Recognizer(from_grammar(grammar, sort, budget.current()), grammar)


def _judgment(environment: Environment, name: str, recognizer: Recognizer) -> Judgment:
    def accepts(text: Value) -> Value:
        if type(text := known(text)) is not str:
            raise Failure(f"`{literal(name)}` reads a string, not {{}}", text)
        if rejected := _rejected(recognizer, text):
            raise Failure(f"`{literal(name)}` rejects {{}} {literal(rejected[1])}", text)
        return TRUE

    form = environment.forms[name]
    test = Test(None, (Prim(Primitive("accepts#", accepts), form.slots),), span=form.span)
    return Judgment(form, (Rule(name, form.slots, (test,), form.span),))


def _meaning(environment: Environment, text: d.MeaningText, recognizer: Recognizer) -> Meaning:
    """Its program is a text, or a term, which stands for the text that it prints as."""

    def accepts(program: Value) -> Value:
        assert type(program) is str, "the rule prints it first"
        if rejected := _rejected(recognizer, program):
            # As an `error`, it is what a stuck run reports, whichever engine ran it.
            raise UserError(f"rejected {rejected[1]}", span=rejected[0])
        return TRUE

    program, span = Name(environment.inputs[0].name), text.name.span.to(text.body[-1].span)
    printed = prim("str", program, span=span)
    result = Prim(Primitive("accepts#", accepts), (printed,), span=span)
    rule = Rule(text.name.text, (program, *environment.inputs[1:], result), (), span)
    return Meaning(text.is_view, rule, "an automaton")


def _rejected(recognizer: Recognizer, text: str) -> tuple[Span, str] | None:
    if (rejection := recognizer.rejection(text, budget.current())) is None:
        return None
    place = Span(Source("<program>", text), rejection[0], rejection[0] + 1)
    return place, describe_at(place, rejection[1])


def _lower(lowering: Lowering, recognizer: Recognizer, rule: Rule, relation: Relation) -> None:
    """The rule tests a text. If nothing else supplies one, the automaton's own sentences do."""

    def ways(args: Sequence[Value]) -> Iterator[Pairs]:
        if type(args[0]) is not Unknown:
            yield []
            return
        for sentence in recognizer.sentences(budget.current()):
            yield [(args[0], sentence)]
        if recognizer.grammar is not None:
            raise Undecidable("a text can be spelt and spaced in more ways than can be listed")

    text = (Name("text"),)
    candidates, waiting = Body(lowering), Relation(relation.name, 1, 1, waits=1)
    candidates.goals.append(Invoke(Relation(relation.name, 1, 1, foreign=ways), text))
    candidates.add_to(waiting, text)
    body = Body(lowering)
    body.goals.append(Invoke(waiting, rule.conclusion))
    for premise in rule.premises:
        body.goal(premise)
    body.add_to(relation, rule.conclusion, rule.name, rule.span)
