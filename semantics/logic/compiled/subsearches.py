"""Guards and `not` as plain calls, where their goals have code.

A sole solution is the first, and shows that there is one. If the code finds several, or goes round
in a circle, the search that the primitive starts decides, and the caller carries on.
"""

from __future__ import annotations

from dataclasses import replace

from grammars.terms.trees import tuple_constructor
from lambda_machine.compiler.ir import Alternative, Cases, Fallback, FunctionDef
from lambda_machine.core.terms import Build, Call, Const, Name, Prim, Term, rewrite, subterms
from lambda_machine.core.values import FALSE, TRUE
from semantics.logic.clauses import Absent, First
from semantics.logic.compiled.modes import Unmoded, forwards
from semantics.logic.compiled.translation import Functions


def with_direct_calls(translation: Functions, root: str) -> dict[str, FunctionDef]:
    """The definitions, with such calls in all that `root` reaches."""
    changed: dict[str, FunctionDef] = {}
    names, seen = [root], {root}
    for name in names:
        definition = translation.definitions[name]
        terms = list(subterms(definition.body)) if definition.body else []
        if definition.body and any(map(_is_subsearch, terms)):
            body = rewrite(definition.body, lambda term: _direct(translation, term))
            changed[name], terms = replace(definition, body=body), list(subterms(body))
        called = dict.fromkeys(term.operator for term in terms if isinstance(term, Call))
        names += [callee for callee in called if callee not in seen]
        seen.update(called)
    return translation.definitions | changed


def _is_subsearch(term: Term) -> bool:
    return isinstance(term, Prim) and isinstance(term.operator, First | Absent)


def _direct(translation: Functions, term: Term) -> Term:
    if not (isinstance(term, Prim) and isinstance(term.operator, First | Absent)):
        return term
    relation = term.operator.relation
    if len(term.args) != relation.inputs or not all(isinstance(a, Name | Const) for a in term.args):
        return term
    try:
        call: Term = Call(translation.name(forwards(relation)), term.args, span=term.span)
    except Unmoded:
        return term
    if isinstance(term.operator, Absent):
        holds = Alternative((), ((Name("_"), call),), Const(FALSE))
        call = Cases((), (holds, Alternative((), (), Const(TRUE))), "")
    elif relation.arity - relation.inputs == 1:
        call = Build(tuple_constructor(1), (call,))
    return Fallback(call, term)
