"""The primitives of terms. Most are made for one language, from its sorts or its binders."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache

from grammars.support.frozen import frozen
from grammars.terms import binders
from grammars.terms.lists import List
from grammars.terms.names import NewNames, fresh_name
from grammars.terms.trees import (
    Classifier,
    Compound,
    Node,
    Unknown,
    Unresolved,
    Value,
    substitute_unknowns,
    unknowns,
)
from lambda_machine.core import contexts
from lambda_machine.core.errors import Failure, literal
from lambda_machine.core.primitives.containers import update
from lambda_machine.core.primitives.entry import (
    Named,
    NameUse,
    Pure,
)
from lambda_machine.core.primitives.operands import known, spine, wrong
from lambda_machine.core.sorts import ANY_LIST, BOOL, ID, Sort
from lambda_machine.core.values import FALSE, TRUE, Bool, Map

_MOST_SUBSTITUTIONS = 256  # that are kept ready, by their names: those of the loops of a program


@frozen(eq=False, kw_only=True)
class SortTest(Pure):
    """`v is Sort`."""

    sort: Sort


@frozen(eq=False, kw_only=True)
class FreeNames(Pure):
    """`free t`."""

    classify: Classifier


@frozen(eq=False, kw_only=True)
class Substitution(Pure):
    """`t[x := v]` where `t` may be a term, or else a map or a list to update."""

    classify: Classifier
    namespaces: frozenset[str]


@frozen(eq=False, kw_only=True)
class Plug(Pure):
    """`E[e]`. Run backwards, it gives contexts as zippers if `lazily`, and else as terms."""

    context: Sort
    lazily: bool


@frozen(eq=False, kw_only=True)
class Fresh(Pure):
    """`fresh v`."""

    supply: NewNames


def fresh_among(supply: NewNames) -> Fresh:
    def apply(value: Value) -> str:
        taken: set[str] = set()
        pending = [known(value)]
        while pending:  # keys too, which are no parts of a map
            item = pending.pop()
            if type(item) is str:
                taken.add(item)
            elif isinstance(item, Compound):
                pending += [*item.parts(), *(item.entries if type(item) is Map else ())]
        return fresh_name(supply.stem, taken, supply.is_name)

    return Fresh("fresh", apply, (None,), ID, Named(), word="fresh_for", supply=supply)


def is_of(sort: Sort) -> SortTest:
    def apply(value: Value) -> Bool:
        if (verdict := sort.test(value)) is None:
            value = substitute_unknowns(value, lambda unknown: unknown)
            if (verdict := sort.test(value)) is None:
                raise Unresolved(unknowns(value)[0])
        return TRUE if verdict else FALSE

    return SortTest(
        "is",
        apply,
        (None,),
        BOOL,
        word="has_sort",
        watches_all=True,
        names=NameUse.READS_NAMES,
        sort=sort,
    )


def free_in(classify: Classifier) -> FreeNames:
    def apply(term: Value) -> List:
        return List.of(sorted({name for _, name in binders.free(term, classify)}))

    return FreeNames(
        "free",
        apply,
        (None,),
        ANY_LIST,
        Named(),
        word="free_in",
        names=NameUse.READS_NAMES,
        classify=classify,
    )


def substitution(classify: Classifier, namespaces: frozenset[str]) -> Substitution:
    """`t[x := v]` for one name or a list of them. On a map or a list it is an update."""

    @lru_cache(_MOST_SUBSTITUTIONS)
    def closed(*names: str) -> binders.ClosedSubstitution:
        return binders.ClosedSubstitution(names, namespaces)

    def apply(term: Value, name: Value, replacement: Value) -> Value:
        names: Sequence[str]
        if type(term) is Node and type(name) is str:
            names, values = (name,), [replacement]
        elif type(term) is Unknown:
            raise Unresolved(term)
        elif type(term) is Map or (type(name) is int and type(spine(term)) is List):
            return update(term, name, replacement)
        else:
            names, values = _replacements(term, known(name), replacement)
        try:
            if type(term) is Node and (new := closed(*names).apply(term, values)) is not None:
                return new
            pairs = list(zip(names, values, strict=True))
            mapping = {(space, name): value for name, value in pairs for space in namespaces}
            return binders.substitute(term, classify, mapping)
        except binders.Captured as captured:
            template = "{} would be captured, and what binds it cannot be renamed in {}"
            raise Failure(template, captured.variable.name, term) from None
        except binders.IllSorted as ill_sorted:
            template = f"{{}} cannot stand where a {literal(str(ill_sorted.sort))} is needed"
            raise Failure(template, ill_sorted.value) from None

    return Substitution(
        "substitute", apply, word="substituted", classify=classify, namespaces=namespaces
    )


def _replacements(term: Value, name: Value, value: Value) -> tuple[list[str], list[Value]]:
    names, values = [name], [value]
    if type(term) is str and type(name) is int:
        raise Failure("a character of {} cannot be updated; join slices with `++`", term)
    if type(name) is List:
        if type(value := spine(value)) is not List or name.size != value.size:
            wrong("the names {} need as many values, not {}", name, value)
        names, values = list(name.parts()), list(value.parts())
    strings = [each for each in names if type(each) is str]
    if len(strings) != len(names):
        raise Failure("only a name can be substituted for, not {}", name)
    return strings, values


def plugging(sort: Sort, lazily: bool = False) -> Plug:
    return Plug("plug", contexts.plug, word="plugged", context=sort, lazily=lazily)


ENTRIES = (
    fresh_among(NewNames()),
    free_in(lambda _: ""),
)
