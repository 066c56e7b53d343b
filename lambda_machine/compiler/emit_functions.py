"""Writes the body of one definition as Python statements."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from contextlib import nullcontext

from grammars.terms.trees import Kind
from lambda_machine.compiler import emit_primitives
from lambda_machine.compiler.emit_patterns import (
    Bindings,
    Match,
    Operand,
    narrowed,
    sort_test,
    without,
)
from lambda_machine.compiler.ir import Alternative, Cases, FunctionDef, UniqueChoice
from lambda_machine.compiler.linkage import Linkage, failing, tails
from lambda_machine.core import static_sorts
from lambda_machine.core.patterns import root_sort
from lambda_machine.core.sorts import BOOL, NOTHING, Sort
from lambda_machine.core.terms import Apply, Build, Call, Const, If, Let, Name, Prim, Term, subterms
from lambda_machine.core.values import TRUE


class BodyWriter:
    """Writes one definition. A `target` is the variable for a value, or None to return it."""

    def __init__(self, linkage: Linkage, definition: FunctionDef) -> None:
        self.linkage, self.module, self.definition = linkage, linkage.module, definition
        self.parameters = [Operand(self.module.name(p.name), p.sort) for p in definition.parameters]
        self._shrinks: str | None = None
        self._visited: set[str] = set()

    def write(self) -> Sort | None:
        module, name, body = self.module, self.definition.name, self.definition.body
        header = ", ".join(["job", *(parameter.code for parameter in self.parameters)])
        with module.block(f"def {self.linkage.names[name]}({header})"):
            if body is None:
                module.line("raise NeedsSearch")
                return NOTHING
            scope = {
                p.name: o for p, o in zip(self.definition.parameters, self.parameters, strict=True)
            }
            loops = any(isinstance(tail, Call) and tail.operator == name for tail in tails(body))
            with module.block("while True") if loops else nullcontext():
                return self.into(None, body, scope)

    def _count(self, check: str = "job.check()") -> None:
        self.module.line("job.fuel -= 1")
        self.module.line(f"if job.fuel < 0: {check}")

    def _is_progress(self, args: Sequence[Operand]) -> bool:
        """Whether a call to itself is the only one on some part of the parameter that shrinks."""
        shrinking = [a for a, p in zip(args, self.parameters, strict=True) if a.part_of == p.code]
        if not shrinking or shrinking[0].code in self._visited:
            return False
        self._visited.add(shrinking[0].code)
        self._shrinks = self._shrinks or shrinking[0].part_of
        return self._shrinks == shrinking[0].part_of

    def value(self, term: Term, scope: Bindings, hint: str = "t") -> Operand:
        if isinstance(term, Name):
            return scope[term.name]
        if isinstance(term, Const):
            return Operand(self.module.constant(term.value), static_sorts.of_value(term.value))
        target = self.module.name(hint)
        return Operand(target, self.into(target, term, scope))

    def _give(self, target: str | None, code: str, term: Term) -> None:
        self.module.line(f"return {code}" if target is None else f"{target} = {code}", term.span)

    def into(self, target: str | None, term: Term, scope: Bindings) -> Sort | None:
        """Write the statements that give a term's value to `target`, and return its sort."""
        while isinstance(term, Let):
            assert isinstance(term.pattern, Name)
            scope = scope | {term.pattern.name: self.value(term.value, scope, term.pattern.name)}
            term = term.body
        match term:
            case Name() | Const():
                operand = self.value(term, scope)
                self._give(target, operand.code, term)
                return operand.sort
            case If(condition, then, otherwise):
                with self.module.block(f"if {self._condition(condition, scope)}", condition.span):
                    first = self.into(target, then, scope)
                if target is None:
                    return static_sorts.join([first, self.into(target, otherwise, scope)])
                with self.module.block("else"):
                    return static_sorts.join([first, self.into(target, otherwise, scope)])
            case Cases():
                return self._cases(target, term, scope)
            case UniqueChoice():
                return self._among(target, term, scope)
        args = [self.value(child, scope) for child in term.children]
        match term:
            case Build():
                return self._build(target, term, args)
            case Prim():
                self._give(
                    target, emit_primitives.expression(self.module, term.operator, args), term
                )
                return static_sorts.of_primitive(term.operator, [arg.sort for arg in args])
            case Call():
                return self._call(target, term, args)
        assert isinstance(term, Apply)
        self._count()
        operands = f"{args[0].code}, {args[1].code}"
        self._give(
            target, f"enter, {operands}" if target is None else f"enter(job, {operands})", term
        )
        if target is not None:
            self.linkage.bounce(target)
        return None

    def _condition(self, term: Term, scope: Bindings) -> str:
        if isinstance(term, Prim):
            args = [self.value(arg, scope) for arg in term.args]
            if direct := emit_primitives.condition(term.operator, args):
                return direct
            sort = static_sorts.of_primitive(term.operator, [arg.sort for arg in args])
            operand = Operand(
                f"({emit_primitives.expression(self.module, term.operator, args)})", sort
            )
        else:
            operand = self.value(term, scope)
        return (
            f"{operand.code} is TRUE"
            if static_sorts.within(operand.sort, BOOL)
            else f"truth({operand.code})"
        )

    def _build(self, target: str | None, term: Build, args: list[Operand]) -> Sort:
        con = term.operator
        for arg, slot in zip(args, con.slots, strict=True):
            is_frame = arg.sort is not None and arg.sort.is_context
            if not is_frame and (tests := sort_test(self.module, arg, slot)):
                self.module.line(f"if not {tests[0]}: misfit({arg.code}, {con.name!a})", term.span)
        name = self.module.constant(con, "tuple" if con.kind is Kind.TUPLE else con.name)
        self._give(target, f"Node({name}, ({''.join(f'{arg.code}, ' for arg in args)}))", term)
        return static_sorts.of_node(con)

    def _call(self, target: str | None, term: Call, args: list[Operand]) -> Sort | None:
        """Write a call: a jump, a deferred tail call or a Python call. Recursion spends fuel."""
        linkage, name, codes = self.linkage, term.operator, [arg.code for arg in args]
        if self.definition.name in linkage.reached[name]:
            if name != self.definition.name or not self._is_progress(args):
                # With the caller's own arguments, or equal items of a list would look like a cycle.
                call = dict.fromkeys([ascii(name), *codes, *(p.code for p in self.parameters)])
                sample = f"job.sample({', '.join(call)})"
                self._count(sample) if self.definition.is_relation else self._count()
        if target is None and linkage.is_deferred(self.definition.name, name):
            earlier = "".join(f"{code}, " for code in codes[:-1])
            self._give(None, f"{linkage.tail_names[name]}, ({earlier}), {codes[-1]}", term)
            return linkage.results[name]
        linkage.require_parameters(linkage.definitions[name], args)
        if target is None and name == self.definition.name:
            moves = [
                (p.code, c) for p, c in zip(self.parameters, codes, strict=True) if p.code != c
            ]
            if moves:
                self.module.line(" = ".join(", ".join(side) for side in zip(*moves, strict=True)))
            self.module.line("continue")
            return NOTHING
        self._give(target, f"{linkage.names[name]}({', '.join(['job', *codes])})", term)
        if target is not None and name in linkage.bouncing:
            linkage.bounce(target)
        return linkage.results[name]

    def _among(self, target: str | None, term: UniqueChoice, scope: Bindings) -> Sort | None:
        module = self.module
        only, item, one = (module.name(hint) for hint in ("only", "item", "one"))
        items = self.value(term.items, scope)
        module.line(f"{only} = None")
        with module.block(f"for {item} in {items.code}.parts()"):
            with module.block("try"):
                sort = self.into(one, term.body, scope | {term.name.name: Operand(item)})
            with module.block("except Failure as failure"):
                module.line("job.note(failure)")
                module.line("continue")
            module.line(
                f"if {only} is not None and not identical({only}, {one}): raise NeedsSearch"
            )
            module.line(f"{only} = {one}")
        module.line(f"if {only} is None: {failing('no rule applies', ())}", term.span)
        self._give(target, only, term)
        return sort

    def _cases(self, target: str | None, term: Cases, scope: Bindings) -> Sort | None:
        """Write the alternatives in turn. Each that is passed over narrows the subject it tests."""
        module, results = self.module, list[Sort | None]()
        subjects = [self.value(subject, scope) for subject in term.subjects]
        failure = failing(term.complaint, subjects)
        if target is not None and (len(term.alternatives) != 1 or term.alternatives[0].guard):
            module.line(f"{target} = None")
        for index, alternative in enumerate(term.alternatives):
            found = Match(module, scope)
            if target is not None and index:
                found.conditions.append(f"{target} is None")
            tested = []
            for place, (pattern, subject) in enumerate(
                zip(alternative.patterns, subjects, strict=True)
            ):
                before = len(found.conditions)
                found.add(pattern, subject)
                if len(found.conditions) > before:
                    tested.append(place)
            is_last = index == len(term.alternatives) - 1
            if (
                not alternative.guard
                and (is_last or not found.conditions)
                and not (target and index)
            ):
                if found.conditions:
                    module.line(f"if not ({found.condition}): {failure}", term.span)
                inner = self._bound(
                    found, scope, zip(term.subjects, subjects, strict=True), alternative
                )
                return static_sorts.join([*results, self.into(target, alternative.body, inner)])
            with module.block(f"if {found.condition}") if found.conditions else nullcontext():
                inner = self._bound(
                    found, scope, zip(term.subjects, subjects, strict=True), alternative
                )
                results.append(self._guarded(target, alternative, inner))
            if len(tested) == 1 and not alternative.guard and not found.compares:
                place = tested[0]
                subjects[place] = without(subjects[place], alternative.patterns[place])
        module.line(f"if {target} is None: {failure}" if target else failure, term.span)
        return static_sorts.join(results)

    def _bound(
        self,
        found: Match,
        scope: Bindings,
        subjects: Iterable[tuple[Term, Operand]],
        alternative: Alternative,
    ) -> Bindings:
        """The scope inside an alternative, where more is known of the subjects too."""
        scope = dict(scope)
        for (subject, operand), pattern in zip(subjects, alternative.patterns, strict=True):
            if isinstance(subject, Name):
                known = root_sort(pattern) if not isinstance(pattern, Const) else None
                scope[subject.name] = narrowed(operand, known)
        return self._assigned(found, scope, alternative)

    def _assigned(self, found: Match, scope: Bindings, alternative: Alternative) -> Bindings:
        later = [*(term for step in alternative.guard for term in step), alternative.body]
        if all(operand.code.isidentifier() for operand in found.bindings.values()):
            later = []  # nothing to assign, and a long rule would be read again at each step
        uses = {term.name for term in subterms(*later) if isinstance(term, Name)}
        for name, operand in found.bindings.items():
            if name in uses and not operand.code.isidentifier():
                variable = self.module.name(name)
                self.module.line(f"{variable} = {operand.code}")
                operand = operand._replace(code=variable)
            scope = scope | {name: operand}
        return scope

    def _guarded(
        self, target: str | None, alternative: Alternative, scope: Bindings
    ) -> Sort | None:
        """Write an alternative's guard and body. A failure in the guard moves on to the next."""
        if not alternative.guard:
            return self.into(target, alternative.body, scope)
        module, holds = self.module, self.module.name("holds")
        module.line(f"{holds} = False")
        with module.block("try"):
            depth = module.depth
            for pattern, term in alternative.guard:
                found = Match(module, scope)
                if isinstance(pattern, Const) and pattern.value is TRUE and isinstance(term, Prim):
                    found.conditions.append(self._condition(term, scope))
                else:
                    found.add(pattern, self.value(term, scope))
                if found.conditions:
                    module.line(f"if {found.condition}:", term.span)
                    module.depth += 1
                scope = self._assigned(found, scope, alternative)
            module.line(f"{holds} = True")
            module.depth = depth
        with module.block("except Failure as failure"):
            module.line("job.note(failure)")
        with module.block(f"if {holds}"):
            return self.into(target, alternative.body, scope)
