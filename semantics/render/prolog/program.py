"""A whole language as one Prolog program: Mernik and Črepinšek's generator."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from grammars.parsing.regex_samples import first_characters
from grammars.support.source import listing
from lambda_machine.core.sorts import STR
from lambda_machine.core.terms import plain
from semantics.logic.clauses import Relation
from semantics.logic.spelling import sees_names
from semantics.notation.language import attributes_relation
from semantics.render.prolog import library, regex, scoping
from semantics.render.prolog.dcg import Dcg
from semantics.render.prolog.groundness import Modes
from semantics.render.prolog.relations import Writer
from semantics.render.prolog.syntax import atom, comment, compound, listed, string
from semantics.render.prolog.values import Values
from semantics.runtime.model import LoadedLanguage

# The facts that the library consults. One of which a language has none must still be declared.
_TABLES = """scoping/4 exporting/4 in_guard/2 sees_names/1 literal/1 pattern/2 token_pattern/2
ignored_pattern/1 given/2 meaning/2"""
_MAX_SAMPLE = 70  # the example in the opening comment must fit on its line
_VALUES = """\
% Integers, strings and lists are Prolog's own. A constructor is a functor in lower case. The other
% values are true, false, tuple(A, B), map([Key-Value]), set([Member]) and closure(N, Goal).
% A function has its result as a last argument."""


def export(model: LoadedLanguage) -> tuple[str, list[str]]:
    """The program, and what it lacks."""
    language, values = model.language, Values(model.theory)
    groups = _named(model, values)
    modes = Modes(model.theory, values.relations)
    writer = Writer(values, modes)
    dcg = Dcg(writer, model.program_sort if language.program else None)
    written = set(values.relations)
    sections = {"Programs": list(_programs(model, writer, dcg))}
    for title, relations in groups.items():
        sections[title] = [text for r in relations for text in _predicates(writer, r, written)]
    if lacking := _lacking_syntax(dcg):
        writer.omit(lacking)
        sections["Syntax"] = ["\n".join(dcg.lexicon())]
    elif dcg.productions:
        sections["The attribute grammar, evaluated while tokens are read"] = [
            *dcg.nonterminals(attributed=True)
        ]
        sections["Syntax"] = [*dcg.nonterminals(attributed=False), "\n".join(dcg.lexicon())]
    sections["Regular expressions"] = ["\n".join(_patterns(writer))]
    sections["What the search of a guard goes through"] = ["\n".join(writer.guard_facts())]
    used = library.atoms_in("\n".join(text for parts in sections.values() for text in parts))
    if writer.has_binders or used & {"free_in", "substituted"}:
        sections[scoping.TITLE] = ["\n".join(scoping.facts(values))]
    definitions = ["\n".join(part) for part in values.definitions.values()]
    sections["Sorts and contexts"] = definitions
    used |= library.atoms_in("\n".join([*definitions, *sections.get(scoping.TITLE, ())]))
    used |= {"is_a", "tokens", "run"} if language.program else {"is_a", "tokens"}
    sections["Run-time library"] = list(library.needed_by(used, writer.has_binders).values())
    _name_the_rest(model, writer)
    body = [
        text
        for title, parts in sections.items()
        if any(parts)
        for text in (f"\n% ---- {title}", *filter(None, parts))
    ]
    opening = ["\n".join(_header(model, writer)), "\n".join(_directives(modes, body))]
    return "\n\n".join([*opening, *body]), list(writer.omissions)


def _named(model: LoadedLanguage, values: Values) -> dict[str, list[Relation]]:
    """What the author named gets its name before any helper can take it."""
    language, relations = model.language, model.theory.relations
    groups = {
        "Semantics and views": {name: name for name in language.meanings},
        "Functions": {name: name for name in model.theory.functions if plain(name) == name},
        "Judgments": {name: name for name in language.judgments},
        "Attributes: a term, what it inherits, and what it synthesizes": {
            attributes_relation(sort): f"{sort}_attributes" for sort in language.attributed
        },
    }
    for names in groups.values():
        for key, name in names.items():
            values.predicate(relations[key], name)
    return {title: [relations[key] for key in names] for title, names in groups.items()}


def _predicates(writer: Writer, relation: Relation, written: set[Relation]) -> Iterator[str]:
    """A relation, and then the helpers and lambdas that it is the first to need."""
    for current in (pending := [relation]):
        yield "\n".join([*_signature(writer, current), *writer.predicate(current)])
        fresh = [other for other in writer.values.relations if other not in written]
        written.update(fresh)
        pending += fresh


def _signature(writer: Writer, relation: Relation) -> Iterator[str]:
    language = writer.values.theory.language
    if relation is writer.values.theory.relations.get(attributes_relation(relation.name)):
        owner = language.attributed[relation.name]
        yield comment(f"{relation.name}: {', '.join(owner.attributes)}")
    elif relation.name in language.judgments and relation.template:
        yield comment(f"{relation.name}: {language.judgments[relation.name].form.span.text}")
        if any(relation.mode[relation.inputs :]) or not all(relation.mode[: relation.inputs]):
            slots = zip(language.judgments[relation.name].form.slots, relation.mode, strict=True)
            marked = [f"{'+' if is_input else '-'}{slot.name}" for slot, is_input in slots]
            yield comment(f"Mode: ({', '.join(marked)})")


def _patterns(writer: Writer) -> Iterator[str]:
    grammar = writer.values.signature.grammar
    for pattern in dict.fromkeys([*grammar.tokens.values(), *grammar.ignored]):
        try:
            yield f"pattern({string(pattern)}, {regex.translated(pattern)})."
        except regex.Unsupported:
            what = f"the regular expression /{pattern}/, for an anchor, a flag or a look back in it"
            yield f"pattern({string(pattern)}, _) :- {writer.omit(what)}."


def _lacking_syntax(dcg: Dcg) -> str | None:
    """Why the concrete syntax is left out, if the exported reader cannot follow it."""
    grammar = dcg.grammar
    if loops := dcg.loops():
        return (
            f"the concrete syntax, since {listing(loops, 'and')} can start with itself indirectly"
        )
    starts = [first_characters(p) for sort, p in grammar.tokens.items() if sort in dcg.sorts]
    features = {
        "layout tokens": any(grammar.layout.intersection(p.literals) for p in dcg.productions),
        "`nospace`": any(production.touching for production in dcg.productions),
        "nested comments": bool(grammar.nested_comments),
        "tokens with values": any(sort in grammar.conversions for sort in dcg.sorts),
        "line ends as tokens": any("\n" in s and not any(map(str.isalnum, s)) for s in starts),
    }
    used = [name for name, is_used in features.items() if is_used]
    return f"the concrete syntax, since it has {listing(used, 'and')}" if used else None


def _programs(model: LoadedLanguage, writer: Writer, dcg: Dcg) -> Iterator[str]:
    """`parse`, and the facts that `run` consults: meanings, givens and examples."""
    language, values = model.language, writer.values
    if language.program is None:
        return
    if lacking := _lacking_syntax(dcg):
        yield f"parse(_, _) :- {writer.omit(lacking)}."
    elif language.program.variable.sort is not STR:
        yield f"parse(Text, Tree) :- read_with({dcg.name(model.program_sort)}, Text, Tree)."
    else:
        yield "parse(Text, String) :- text_to_string(Text, String)."
    yield "\n".join(
        compound("meaning", atom(name), values.predicate(model.theory.relations[name])) + "."
        for name in language.meanings
    )
    yield "\n".join(
        compound("sees_names", atom(name)) + "."
        for name in language.meanings
        if writer.has_binders and sees_names(model.theory.relations[name])
    )
    defaults = {
        name: compound("default", values.value(model.value_of(rule)))
        for name, rule in language.program.defaults.items()
    }
    yield "\n".join(
        compound("given", atom(given.name), defaults.get(given.name, "none")) + "."
        for given in language.program.givens
    )
    examples = [
        compound(
            "example",
            string(example.program.text),
            listed(
                f"{atom(name)} = {values.value(model.value_of(rule))}"
                for name, rule in example.givens.items()
            ),
            listed(values.value(model.value_of(rule)) for rule in example.results),
        )
        + "."
        for example in language.examples
    ]
    yield "\n".join(["% example(Text, Givens, Results)", *examples] if examples else [])


def _name_the_rest(model: LoadedLanguage, writer: Writer) -> None:
    for claim in model.language.properties:
        writer.omit(f"the property `{claim.name}`, which `semantics check` tests")
    if model.language.metarules:
        writer.omit("the metarules, since a program holds one variant")
    others = [f"`{name}`" for name in model.family.variants if name != model.language.variant]
    if others and model.language.variant == 0:
        noun = "variants" if len(others) > 1 else "variant"
        writer.omit(f"the {noun} {listing(others, 'and')}: see --variant")


def _header(model: LoadedLanguage, writer: Writer) -> Iterator[str]:
    language = model.language
    variant = f", variant {language.variant}," if language.variant != 0 else ""
    yield comment(f"{language.name}{variant} for SWI-Prolog, from `semantics export`.")
    yield "%"
    for name in (language.semantics or list(language.meanings))[:1]:
        texts = [e.program.text for e in language.examples if not e.givens]
        text = next((string(text) for text in texts if len(text) < _MAX_SAMPLE), "Text")
        yield comment(f"?- run({atom(name)}, {text}, Result).")
        yield "%"
    yield _VALUES
    yield from (comment(f"Not exported: {omission}.") for omission in writer.omissions)


def _directives(modes: Modes, body: Iterable[str]) -> Iterator[str]:
    yield ":- encoding(utf8)."
    yield ":- op(700, xfx, is_a)."
    if modes.has_unknowns:
        yield ":- set_prolog_flag(occurs_check, true)."
    text = "\n" + "\n".join(body)
    empty = [table for table in _TABLES.split() if f"\n{table.partition('/')[0]}(" not in text]
    if empty:
        yield f":- dynamic {', '.join(empty)}."
