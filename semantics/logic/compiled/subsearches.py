"""Guards and `not` as plain calls, where their goals have code.

A sole solution is the first, and shows that there is one. If the code finds several, or goes round
in a circle, the search that the primitive starts decides, and the caller carries on.
"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

from grammars.terms.trees import tuple_constructor
from lambda_machine.compiler.ir import Alternative, Cases, Fallback, FunctionDef
from lambda_machine.core.primitives import Primitive
from lambda_machine.core.terms import (
    Build,
    Call,
    Const,
    Name,
    Prim,
    Term,
    is_prim,
    rewrite,
    subterms,
)
from lambda_machine.core.values import FALSE, TRUE
from semantics.logic.clauses import Absent, First, SubSearch
from semantics.logic.compiled.modes import Unmoded, forwards
from semantics.logic.compiled.translation import Functions


def with_direct_calls(translation: Functions, root: str) -> dict[str, FunctionDef]:
    """The definitions, with such calls in all that `root` reaches."""
    changed: dict[str, FunctionDef] = {}
    names: dict[Primitive, str | None] = {}

    def direct(term: Term) -> Term:
        if not (isinstance(term, Prim) and isinstance(search := term.operator, First | Absent)):
            return term
        if search not in names:
            name, names[search] = f"{search.name}#s{len(names)}", None
            with suppress(Unmoded):
                changed[name] = _definition(translation, name, search, len(term.args))
                pending.append(translation.name(forwards(search.relation)))
                names[search] = name
        return Call(found, term.args, span=term.span) if (found := names[search]) else term

    pending, seen = [root], set[str]()
    while pending:
        if (name := pending.pop()) not in seen:
            seen.add(name)
            if (body := (old := translation.definitions[name]).body) is not None:
                terms = list(subterms(body))
                pending += [term.operator for term in terms if isinstance(term, Call)]
                if any(is_prim(term, "first", "absent") for term in terms):
                    changed[name] = replace(old, body=rewrite(body, direct))
    return translation.definitions | changed


def _definition(translation: Functions, name: str, search: SubSearch, arity: int) -> FunctionDef:
    relation, args = search.relation, tuple(Name(f"input#{index}") for index in range(arity))
    if arity != relation.inputs:
        raise Unmoded("it asks about the outputs too")
    call: Term = Call(translation.name(forwards(relation)), args)
    if isinstance(search, Absent):
        holds = Alternative((), ((Name("_"), call),), Const(FALSE))
        call = Cases((), (holds, Alternative((), (), Const(TRUE))), "")
    elif relation.arity - relation.inputs == 1:
        call = Build(tuple_constructor(1), (call,))
    return FunctionDef(name, args, Fallback(call, Prim(search, args)), is_relation=True)
