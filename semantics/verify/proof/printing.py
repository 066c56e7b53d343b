"""Terms and atoms in the user's own notation."""

from __future__ import annotations

import re
from collections.abc import Iterable
from itertools import count

from grammars.terms.lists import List
from grammars.terms.trees import Constructor, Node, Unknown, Value, Writer
from lambda_machine.compiler.ir import PartialApplication
from lambda_machine.core.primitives.entry import Infix
from lambda_machine.core.sorts import Sort
from lambda_machine.core.terms import plain
from semantics.verify.proof.kernel import terms
from semantics.verify.proof.kernel.statements import (
    EQUAL,
    SAME,
    Predicate,
    is_plug,
    is_sort_test,
    predicate_of,
)
from semantics.verify.proof.kernel.terms import FALSE, TRUE, App, Polynomial, Term, Var
from semantics.verify.proof.search.shapes import Shapes

_CALL = re.compile(r"\w+\(.*\)")
_NEGATED = {"==": "!=", "<": ">=", "<=": ">", ">": "<=", ">=": "<"}


class Notation(Writer):
    """Names each variable as the language's author might, and no two alike."""

    def __init__(self, shapes: Shapes) -> None:
        super().__init__()
        self.shapes, signature = shapes, shapes.theory.language.signature
        roots = signature.vocabulary.merged.roots
        self._roots = {root: signature.sorts.get(name.text) for root, name in roots.items()}
        self.names: dict[Var, str] = {}
        self._texts: dict[Unknown, str] = {}

    def name(self, unknown: Unknown) -> str:
        return self._texts[unknown]

    def _root(self, sort: Sort | None) -> str:
        alike = [
            r
            for r, own in self._roots.items()
            if sort and own and sort.within(own) and own.within(sort)
        ]
        exact = [root for root in alike if self._roots[root] is sort]
        return next(iter(exact + alike), "f" if sort and sort.within(terms.FUNCTION) else "u")

    def variable(self, name: Var) -> str:
        if name not in self.names:
            root, stem = self._root(name.sort), re.sub(r"[\d']*$", "", name.name)
            own = self._roots.get(stem)
            fits = stem.isidentifier() and (
                own is None or name.sort is None or own.within(name.sort)
            )
            stem, first = (stem, name.name) if fits else (root, root)
            choices = (first if number == 0 else f"{stem}{number}" for number in count())
            self.names[name] = next(text for text in choices if text not in self.names.values())
        return self.names[name]

    def term(self, term: Term) -> str:
        return self.text(self._value(term))

    def _item(self, term: Term) -> str:
        """A term between commas."""
        return self.term(term)

    def _operand(self, term: Term) -> str:
        text, op = self.term(term), term.op if isinstance(term, App) else None
        if isinstance(op, Constructor):
            op = self.shapes.theory.constructors.get(op.name, op)
            is_open = op.printer is not None and " " in text and not _CALL.fullmatch(text)
        else:
            is_open = terms.is_computed(term) or op is terms.CONS
            is_open &= op is not terms.PUT and not text.startswith("[")
        return f"({text})" if is_open else text

    def _value(self, term: Term) -> Value:
        """For the language's printer. What that has no form for is an unknown with its own text."""
        if isinstance(term, Var):
            return self._hole(self.variable(term), None)
        op, args = term
        if isinstance(op, PartialApplication):
            return self._hole(
                f"<{' '.join([plain(op.function), *map(self._operand, args)])}>", None
            )
        if isinstance(op, Constructor):
            op = self.shapes.theory.constructors.get(op.name, op)  # a frame is shown as its node
            return Node(op, tuple([self._value(arg) for arg in args]))
        if op is terms.CONS and not terms.variables(_tail(term)):
            rest = self._value(args[1])
            return List.of(
                [self._value(args[0]), *(rest.parts() if isinstance(rest, List) else ())]
            )
        if op is terms.CONS or op is terms.APPEND:
            return self._hole(f"{self._operand(args[0])} {op} {self.term(args[1])}", None)
        if op is terms.PUT:
            return self._hole("{}[{} := {}]".format(*map(self.term, args)), None)
        return self._hole(self._sum(term), None) if type(op) is Polynomial else terms.to_value(term)

    def _hole(self, text: str, sort: Sort | None) -> Value:
        self._texts[hole := Unknown(sort)] = text
        return hole

    def _sum(self, term: App) -> str:
        text = ""
        for names, factor in sorted(
            terms.as_sum(term).items(), key=lambda each: (not each[0], each[1] < 0)
        ):
            factors = [
                *([str(abs(factor))] if abs(factor) != 1 or not names else []),
                *map(self.variable, names),
            ]
            text += (" - " if factor < 0 else " + ") + " * ".join(factors)
        return text[3:] if text.startswith(" + ") else f"-{text[3:]}"

    def atoms(self, atoms: Iterable[App]) -> str:
        return ", ".join(map(self.atom, atoms))

    def atom(self, atom: App) -> str:
        own, args = predicate_of(atom), atom.args
        texts = [self._operand(arg) for arg in args]
        if own is SAME:
            return f"{self.term(args[0])} = {self.term(args[1])}"
        if is_plug(atom):
            return f"{texts[0]} = {texts[1]}[{self.term(args[2])}]"
        if own.gives is not None and not own.is_defined:
            return f"not {self._searched(own.gives.premises[0], atom)}"
        if own in self.shapes.steps:
            return self._template(self.shapes.steps[own], args, "*")
        if own.relation is not None and own.relation.template:
            return self._template(own, args)
        if own.name == "free":
            return f"{texts[1]} in free {texts[0]}"
        if not own.is_functional:
            return f"{plain(own.name)}({', '.join(map(self._item, args))})"
        call = self._call(own, texts[:-1], args[-1] == FALSE)
        is_test = args[-1] == TRUE or (args[-1] == FALSE and own.name in _NEGATED)
        return call if is_test else f"not {call}" if args[-1] == FALSE else f"{texts[-1]} = {call}"

    def _call(self, own: Predicate, texts: list[str], is_false: bool) -> str:
        if is_sort_test(own):
            return f"{texts[0]} is {own.sort}"
        if own.name in ("substitute", "rename", "update", "substitute all"):
            half = len(texts) // 2
            parts = [", ".join(each) for each in (texts[1 : half + 1], texts[half + 1 :])]
            return (
                f"{texts[0]}[{parts[0]} := {parts[1]}]"
                if half == 1
                else f"{texts[0]}[ [{parts[0]}] := [{parts[1]}] ]"
            )
        if own.name == "lookup":
            return f"{texts[0]}[{texts[1]}]"
        if own is EQUAL or (own.primitive and isinstance(own.primitive.fixity, Infix)):
            return f" {_NEGATED.get(own.name, own.name) if is_false else own.name} ".join(texts)
        return " ".join([own.name, *texts])

    def _searched(self, inner: App, atom: App) -> str:
        """What is under a `not`, with the arguments in place where that takes only naming them."""
        rules = predicate_of(inner).rules
        if (
            len(rules) == 1
            and rules[0].premises
            and all(isinstance(a, Var) for a in rules[0].head.args)
        ):
            given = dict(zip(rules[0].head.args, atom.args, strict=True))
            text = self.atoms(terms.instance(each, given) for each in rules[0].premises)  # type: ignore[arg-type]
            return text if len(rules[0].premises) == 1 else f"({text})"
        return self.atom(App(inner.op, atom.args))

    def _template(self, own: Predicate, args: tuple[Term, ...], suffix: str = "") -> str:
        assert own.relation is not None
        parts = list(own.relation.template)
        show = self._operand if own.relation.waits or own.relation.applies else self.term
        if suffix:
            last = parts.index(own.inputs)
            arrow = max(
                i for i, p in enumerate(parts[:last]) if isinstance(p, str) and p.strip(" (),")
            )
            parts[arrow] = f"{str(parts[arrow]).rstrip()}{suffix} "
        return "".join([part if isinstance(part, str) else show(args[part]) for part in parts])


def _tail(term: Term) -> Term:
    while isinstance(term, App) and term.op is terms.CONS:
        term = term.args[1]
    return term
