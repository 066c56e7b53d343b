"""The facts that tell the run-time library where a language's names are declared and used."""

from __future__ import annotations

from collections.abc import Callable, Iterator

from grammars.parsing.regex_samples import samples
from grammars.support.patterns import compiled
from grammars.terms.names import NewNames
from grammars.terms.trees import Binder, Classifier, Constructor, Export
from semantics.notation.symbols.finders import Finder
from semantics.render.prolog.syntax import compound, listed, string
from semantics.render.prolog.values import Values, pair

TITLE = "Names: scoping(Node, Namespaces, Sorts, [binds(Slot, Scopes, ...)])"
_WORDS = ("x1", "X1", "_x1", "x_1")  # one that no declared token matches stands for an `Id`


def namespace(values: Values, classify: Classifier) -> str:
    """Where a string in some place is an occurrence."""

    def space(text: str) -> str:
        found = classify(text)
        return "none" if found is None else string(found)

    return _by_token(values, space, space(""))


def supply_of(names: NewNames) -> tuple[str, str, str]:
    """The stem of the names that `fresh` gives, the keywords to avoid, and their tokens."""
    keywords = sorted(word for word in names.keywords if word[-1].isalnum())
    cases = [pair(string(pattern), "true") for pattern in names.patterns]
    token = compound("by_token", listed(cases), "false") if cases else "any_token"
    return string(names.stem), listed(map(string, keywords)), token


def facts(values: Values) -> Iterator[str]:
    constructors = [con for con in values.signature.constructors.values() if con.classifiers]
    for con in constructors:
        spaces = listed(namespace(values, classify) for classify in con.classifiers)
        sorts, binders = listed(map(values.sort, con.slots)), listed(_binders(values, con))
        yield compound("scoping", values.functor(con), spaces, sorts, binders) + "."
    for con in constructors:
        for export in con.exports:
            slot = str(export.slot + 1)
            yield compound("exporting", values.functor(con), slot, *_export(values, export)) + "."


def _by_token(values: Values, case: Callable[[str], str], otherwise: str) -> str:
    """A function of a string that depends only on its kind of token, as a table."""
    others = [
        pair(string(pattern), case(text))
        for pattern in values.signature.grammar.tokens.values()
        for text in samples(pattern)[:1]
        if case(text) != otherwise
    ]
    return compound("by_token", listed(others), otherwise) if others else otherwise


def _export(values: Values, export: Export) -> tuple[str, str]:
    def accepts(text: str) -> str:
        return "true" if export.accepts(text) else "false"

    return listed(map(string, sorted(export.namespaces))), _by_token(values, accepts, accepts(""))


def _binders(values: Values, con: Constructor) -> Iterator[str]:
    signature = values.signature
    if not con.binds:
        return
    written = signature.vocabulary.texts[signature.grammar.by_constructor[con.name]].bindings
    for binder, text in zip(con.binders, written, strict=True):
        if isinstance(binder.finder, Finder) and text.finder is not None:
            function = values.relations[values.theory.relations[text.finder.text]]
            ordinary = [c for c in signature.constructors.values() if c in binder.finder.ordinary]
            pairs = [c for c in signature.constructors.values() if c in binder.finder.pairs]
            kinds = [listed(map(values.functor, each)) for each in (ordinary, pairs)]
            finder = compound("listed_by", function, *kinds)
        else:
            finder = compound("exported_as", *_export(values, binder.export))
        traits = {
            "one_name": con.binds_plain_names,
            "in_sequence": binder.is_sequential,
            "is_exported": binder.is_exported,
        }
        yield compound(
            "binds",
            str(binder.source + 1),
            listed(str(scope + 1) for scope in binder.scopes),
            listed(map(string, sorted(binder.namespaces))),
            finder,
            _new_names(values, binder),
            listed(trait for trait, holds in traits.items() if holds),
        )


def _new_names(values: Values, binder: Binder) -> str:
    """Which strings would read back as a name at a binder."""
    patterns = values.signature.grammar.tokens.values()
    words = [word for word in _WORDS if not any(compiled(p).fullmatch(word) for p in patterns)]
    otherwise = "if_a_word" if any(map(binder.is_name, words)) else "false"
    cases = [
        pair(string(pattern), "true" if any(map(binder.is_name, samples(pattern))) else "false")
        for pattern in patterns
    ]
    return compound("by_token", listed(cases), otherwise) if cases else otherwise
