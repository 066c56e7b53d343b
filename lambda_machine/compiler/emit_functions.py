"""Writes the body of one definition as Python statements."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence
from contextlib import nullcontext
from dataclasses import dataclass

from grammars.terms.lists import NIL
from grammars.terms.trees import Kind
from lambda_machine.compiler import emit_primitives, operands
from lambda_machine.compiler.emit_patterns import NEVER, Match, without
from lambda_machine.compiler.ir import Alternative, Cases, Fallback, FunctionDef, UniqueChoice
from lambda_machine.compiler.linkage import Linkage, failing, tails
from lambda_machine.compiler.operands import (
    Bindings,
    Operand,
    Splice,
    alias,
    narrowed,
    packed,
    sort_test,
)
from lambda_machine.core import static_sorts
from lambda_machine.core.patterns import root_sort
from lambda_machine.core.primitives import SortTest
from lambda_machine.core.sorts import BOOL, NOTHING, Sort
from lambda_machine.core.terms import Apply, Build, Call, Const, If, Let, Name, Prim, Term, subterms
from lambda_machine.core.values import TRUE

_LONGEST_UNBUILT = 400  # characters; it is written out at each use, so nesting could double it
_FEWEST_DISPATCHED = 3  # alternatives on a node, from which it pays to read its constructor once


@dataclass
class _Attempt:
    """Code whose failure is no failure of the function. It fails by a `jump`, or by raising."""

    jump: str
    jumps: bool = False
    raises: bool = False


class BodyWriter:
    """Writes one definition. A `target` is the variable for a value, or None to return it."""

    def __init__(self, linkage: Linkage, definition: FunctionDef) -> None:
        self.linkage, self.module, self.definition = linkage, linkage.module, definition
        self.parameters = [Operand(self.module.name(p.name), p.sort) for p in definition.parameters]
        self._shrinks: str | None = None
        self._visited: set[Hashable] = set()
        self._attempt: _Attempt | None = None  # the innermost
        self._falls_back = isinstance(definition.body, Fallback)  # then a handler follows all
        self._used = _used_names(definition.body)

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

    def _fail(self, otherwise: str) -> str:
        """The statement that fails here. Only where someone may read why, it is `otherwise`."""
        if self._attempt is not None:
            self._attempt.jumps = True
            return self._attempt.jump
        return "return None" if self.definition.name in self.linkage.quiet else otherwise

    def _may_raise(self) -> None:
        if self._attempt is not None:
            self._attempt.raises = True

    def _require(
        self, conditions: Sequence[str], otherwise: str, where: Term | FunctionDef
    ) -> None:
        if conditions:
            failure = self._fail(otherwise)
            self.module.line(f"if not ({' and '.join(conditions)}): {failure}", where.span)

    def _count(self, check: str = "job.check()") -> None:
        self.module.line("job.fuel -= 1")
        self.module.line(f"if job.fuel < 0: {check}")

    def _is_progress(self, args: Sequence[Operand]) -> bool:
        """Whether a call to itself is the only one on some part of the parameter that shrinks."""
        shrinking = [a for a, p in zip(args, self.parameters, strict=True) if a.part_of == p.code]
        if not shrinking:
            return False
        # Two tails of one list overlap, so they count as one part.
        part = shrinking[0].splice.base if shrinking[0].splice else shrinking[0].code
        if part in self._visited:
            return False
        self._visited.add(part)
        self._shrinks = self._shrinks or shrinking[0].part_of
        return self._shrinks == shrinking[0].part_of

    def _assigned(self, code: str, sort: Sort | None, hint: str, term: Term | None) -> Operand:
        name = self.module.name(hint)
        self.module.line(f"{name} = {code}", term.span if term else None)
        return Operand(name, sort)

    def _built(self, operand: Operand) -> Operand:
        if not operand.is_unbuilt:
            return operand
        return self._assigned(operand.code, operand.sort, "t", None)

    def value(self, term: Term, scope: Bindings, hint: str = "t") -> Operand:
        """Write the statements that evaluate a term. Its value may be left unbuilt."""
        match term:
            case Name():
                named = scope[term.name]
                return named if named.parts is None else operands.refreshed(named, scope)
            case Const():
                code, sort = self.module.constant(term.value), static_sorts.of_value(term.value)
                return Operand(code, sort)
            case Let() | If() | Cases() | UniqueChoice() | Fallback():
                target = self.module.name(hint)
                return Operand(target, self.into(target, term, scope))
        args = [self.value(child, scope) for child in term.children]
        match term:
            case Build():
                found = self._build(term, args, hint)
            case Prim():
                found = self._primitive(term, args, hint)
            case Call():
                found = self._call(term, self._arguments(term, args), hint)
            case _:
                found = self._assigned(f"enter(job, {self._applied(args)})", None, hint, term)
                self.linkage.bounce(found.code)
        return self._built(found) if len(found.code) > _LONGEST_UNBUILT else found

    def _give(self, target: str | None, operand: Operand) -> Sort | None:
        if target is not None:
            self.module.line(f"{target} = {operand.code}")
        elif self.definition.name not in self.linkage.unboxed:
            self.module.line(f"return {operand.code}")
        else:
            parts = f"{operand.code}.args" if operand.parts is None else packed(operand.parts)
            self.module.line(f"return {parts}")
        return operand.sort

    def into(self, target: str | None, term: Term, scope: Bindings) -> Sort | None:
        """Write the statements that give a term's value to `target`, and return its sort."""
        while isinstance(term, Let):
            assert isinstance(term.pattern, Name)
            scope = scope | {term.pattern.name: self.value(term.value, scope, term.pattern.name)}
            term = term.body
        is_tail = target is None and self._attempt is None and not self._falls_back
        match term:
            case If(condition, then, otherwise):
                with self.module.block(f"if {self._condition(condition, scope)}", condition.span):
                    first = self.into(target, then, scope)
                with self.module.block("else") if target else nullcontext():
                    return static_sorts.merged([first, self.into(target, otherwise, scope)])
            case Cases():
                return self._cases(target, term, scope)
            case Fallback(quick, sure):
                with self.module.block("try"):
                    first = self.into(target, quick, scope)
                with self.module.block("except NeedsSearch"):
                    return static_sorts.merged([first, self.into(target, sure, scope)])
            case UniqueChoice():
                return self._give(target, self._among(term, scope))
            case Call() if is_tail:
                return self._tail_call(term, [self.value(arg, scope) for arg in term.args])
            case Apply() if is_tail:
                args = [self.value(child, scope) for child in term.children]
                self.module.line(f"return enter, {self._applied(args)}", term.span)
                return None
        return self._give(target, self.value(term, scope))

    def _applied(self, args: Sequence[Operand]) -> str:
        self._count()
        self._may_raise()
        return f"{args[0].code}, {args[1].code}"

    def _condition(self, term: Term, scope: Bindings) -> str:
        if isinstance(term, Prim):
            args = [self._built(self.value(arg, scope)) for arg in term.args]
            if direct := emit_primitives.condition(self.module, term.operator, args):
                return direct
            operand = self._primitive(term, args, "t")
        else:
            operand = self.value(term, scope)
        if static_sorts.within(operand.sort, BOOL):
            return f"{operand.code} is TRUE"
        self._may_raise()
        return f"truth({operand.code})"

    def _build(self, term: Build, args: list[Operand], hint: str) -> Operand:
        con = term.operator
        for arg, slot in zip(args, con.slots, strict=True):
            if arg.sort is None or not arg.sort.is_context:
                tests = sort_test(self.module, arg, slot)
                self._require(tests, f"misfit({arg.code}, {con.name!a})", term)
        if con.kind is Kind.TUPLE:
            return operands.tuple_of(self.module, con, args)
        code = f"ground_node({self.module.constant(con, con.name)}, {packed(args)})"
        return self._assigned(code, static_sorts.of_node(con), hint, None)

    def _primitive(self, term: Prim, args: list[Operand], hint: str) -> Operand:
        module, primitive = self.module, term.operator
        if primitive.name == "list":
            sort = static_sorts.with_items(static_sorts.of_value(NIL), [a.sort for a in args])
            return operands.list_of(module, Splice(tuple(args)), sort, None)
        if primitive.name == "::" and args[1].is_list:
            return operands.prefixed(module, args[:1], args[1])
        if primitive.name == "++" and args[0].is_list and args[1].is_list:
            if args[0].splice and args[0].splice.base is None:
                return operands.prefixed(module, args[0].splice.items, args[1])
            joined = operands.joined(module, self._built(args[0]), args[1])
            return self._assigned(joined.code, joined.sort, hint, term)
        if isinstance(primitive, SortTest) and static_sorts.within(args[0].sort, primitive.sort):
            return Operand("TRUE", BOOL)
        args = [self._built(arg) for arg in args]
        if emit_primitives.may_fail(primitive, args):
            self._may_raise()
        sort = static_sorts.of_primitive(primitive, [arg.sort for arg in args])
        if any(arg.sort is NOTHING for arg in args):  # no run gets here, or none known of yet
            sort = NOTHING
        return self._assigned(emit_primitives.expression(module, primitive, args), sort, hint, term)

    def _arguments(self, term: Call, args: Sequence[Operand]) -> list[Operand]:
        """Write what comes before a call: recursion spends fuel, and the callee gets its sorts."""
        name, callee = term.operator, self.linkage.definitions[term.operator]
        built = [self._built(arg) for arg in args]
        if self.definition.name in self.linkage.reached[name]:
            if name != self.definition.name or not self._is_progress(args):
                # With the caller's own arguments, or equal items of a list would look like a cycle.
                call = dict.fromkeys([ascii(name), *(a.code for a in (*built, *self.parameters))])
                sample = f"job.sample({', '.join(call)})"
                self._count(sample) if self.definition.is_relation else self._count()
        tests = self.linkage.parameter_tests(callee, built)
        self._require(tests, failing(callee.complaint, built), callee)
        return built

    def _call_of(self, name: str, args: Sequence[Operand]) -> str:
        return f"{self.linkage.names[name]}({', '.join(['job', *(arg.code for arg in args)])})"

    def _call(self, term: Call, args: Sequence[Operand], hint: str) -> Operand:
        module, linkage, name = self.module, self.linkage, term.operator
        result = self._assigned(self._call_of(name, args), linkage.results[name], hint, term)
        self._may_raise()
        if name in linkage.bouncing:
            linkage.bounce(result.code)
        if name in linkage.quiet:
            failure = self._fail(failing(linkage.definitions[name].complaint, args))
            module.line(f"if {result.code} is None: {failure}", term.span)
        if (con := linkage.unboxed.get(name)) is None:
            return result
        parts = [Operand(module.name("part"), s) for s in static_sorts.slots(result.sort, con)]
        if parts:
            module.line(f"{packed(parts)} = {result.code}")
        return operands.tuple_of(module, con, parts)

    def _tail_call(self, term: Call, args: list[Operand]) -> Sort | None:
        """Write a jump, a deferred call, or a Python call."""
        linkage, own, name = self.linkage, self.definition.name, term.operator
        args = self._arguments(term, args)
        if name == own:
            pairs = zip(self.parameters, args, strict=True)
            if moves := [(p.code, arg.code) for p, arg in pairs if p.code != arg.code]:
                self.module.line(" = ".join(", ".join(side) for side in zip(*moves, strict=True)))
            self.module.line("continue")
            return NOTHING
        if linkage.is_deferred(own, name):
            call = f"{linkage.tail_names[name]}, {packed(args[:-1])}, {args[-1].code}"
        elif linkage.returns_alike(own, name):
            call = self._call_of(name, args)
        else:
            return self._give(None, self._call(term, args, "t"))
        self.module.line(f"return {call}", term.span)
        return linkage.results[name]

    def _catch(self, start: int, attempt: _Attempt) -> None:
        """Put the lines from `start` on inside a handler, if they need one."""
        if attempt.raises:
            self.module.wrap(start, "try")
            self.module.line("except Failure as failure: job.note(failure)")

    def _among(self, term: UniqueChoice, scope: Bindings) -> Operand:
        module, outer = self.module, self._attempt
        only, item, one = (module.name(hint) for hint in ("only", "item", "one"))
        items = self.value(term.items, scope)
        module.line(f"{only} = None")
        with module.block(f"for {item} in {items.code}.parts()"):
            start, self._attempt = len(module.lines), _Attempt("continue")
            sort = self.into(one, term.body, scope | {term.name.name: Operand(item)})
            module.line(
                f"if {only} is not None and not identical({only}, {one}): raise NeedsSearch"
            )
            module.line(f"{only} = {one}")
            self._catch(start, self._attempt)
        self._attempt = outer
        self._require([f"{only} is not None"], failing("no rule applies", ()), term)
        return Operand(only, sort)

    def _cases(self, target: str | None, term: Cases, scope: Bindings) -> Sort | None:
        """Write the alternatives in turn. Each that is passed over narrows the subject it tests."""
        module, results = self.module, list[Sort | None]()
        subjects = [self._subject(term, place, scope) for place in range(len(term.subjects))]
        failure = failing(term.complaint, subjects)
        if target is not None:
            module.line(f"{target} = None")
        for index, alternative in enumerate(term.alternatives):
            found = Match(module, scope)
            tested = []
            for place, pair in enumerate(zip(alternative.patterns, subjects, strict=True)):
                before = len(found.conditions)
                found.add(*pair)
                if len(found.conditions) > before:
                    tested.append(place)
            if NEVER in found.conditions:
                continue
            is_last = index == len(term.alternatives) - 1
            is_open = not (target and results)  # no earlier alternative can have been taken
            if is_last and is_open and not alternative.guard:
                self._require(found.conditions, failure, term)
                found.conditions = []
            conditions = found.conditions if is_open else [f"{target} is None", *found.conditions]
            with module.block(f"if {' and '.join(conditions)}") if conditions else nullcontext():
                known = self._narrowed(
                    scope, zip(term.subjects, subjects, strict=True), alternative
                )
                sort, may_pass = self._guarded(target, alternative, self._bound(found, known))
                results.append(sort)
            if not (found.conditions or may_pass):
                return static_sorts.merged(results)
            if len(tested) == 1 and not alternative.guard and not found.compares:
                place = tested[0]
                subjects[place] = without(subjects[place], alternative.patterns[place])
        failure = self._fail(failure)
        module.line(f"if {target} is None: {failure}" if target else failure, term.span)
        return static_sorts.merged(results)

    def _subject(self, term: Cases, place: int, scope: Bindings) -> Operand:
        subject = self.value(term.subjects[place], scope)
        nodes = sum(isinstance(a.patterns[place], Build) for a in term.alternatives)
        is_settled = subject.sort is not None and len(subject.sort.shapes) < 2
        if nodes < _FEWEST_DISPATCHED or subject.con or is_settled:
            return subject
        code = f"{subject.code}.con if type({subject.code}) is Node else None"
        return subject._replace(con=self._assigned(code, None, "con", None).code)

    def _narrowed(
        self, scope: Bindings, subjects: Iterable[tuple[Term, Operand]], alternative: Alternative
    ) -> Bindings:
        """The scope inside an alternative, where more is known of the subjects."""
        scope = dict(scope)
        for (subject, operand), pattern in zip(subjects, alternative.patterns, strict=True):
            if isinstance(subject, Name):
                known = root_sort(pattern) if not isinstance(pattern, Const) else None
                scope[subject.name] = scope[alias(operand)] = narrowed(self.module, operand, known)
        return scope

    def _bound(self, found: Match, scope: Bindings) -> Bindings:
        scope = dict(scope)
        for name, operand in found.bindings.items():
            if name in self._used and not (operand.code.isidentifier() or operand.is_unbuilt):
                operand = operand._replace(code=self._assigned(operand.code, None, name, None).code)
            scope[name] = operand
        return scope

    def _guarded(
        self, target: str | None, alternative: Alternative, scope: Bindings
    ) -> tuple[Sort | None, bool]:
        """Write an alternative's guard and body. Gives its sort, and whether the guard may fail."""
        if not alternative.guard:
            return self.into(target, alternative.body, scope), False
        module, outer, start = self.module, self._attempt, len(self.module.lines)
        attempt = self._attempt = _Attempt("break")
        if target is None and (tried := _only_tried(alternative)) and tried[0].name not in scope:
            holds, sort = None, self.into(None, tried[1], scope)
        else:
            holds, scope = module.name("holds"), self._steps(alternative.guard, scope)
        self._attempt, may_pass = outer, attempt.jumps or attempt.raises
        if holds and may_pass:
            module.line(f"{holds} = True")
        if attempt.jumps:  # the loop is there to be left
            module.line("break")
            module.wrap(start, "while True")
        self._catch(start, attempt)
        if holds:
            if may_pass:
                module.insert(start, f"{holds} = False")
            with module.block(f"if {holds}") if may_pass else nullcontext():
                sort = self.into(target, alternative.body, scope)
        return sort, may_pass

    def _steps(self, guard: Sequence[tuple[Term, Term]], scope: Bindings) -> Bindings:
        for pattern, term in guard:
            found = Match(self.module, scope)
            if isinstance(pattern, Const) and pattern.value is TRUE and isinstance(term, Prim):
                found.conditions.append(self._condition(term, scope))
            else:
                found.add(pattern, self.value(term, scope))
            self._require(found.conditions, "", term)
            scope = self._bound(found, scope)
        return scope


def _only_tried(alternative: Alternative) -> tuple[Name, Term] | None:
    """If the alternative just gives the value of a term, unless that fails."""
    match alternative.guard, alternative.body:
        case [(Name(name, None) as result, term)], Name(given) if name == given:
            return result, term
    return None


def _used_names(body: Term | None) -> set[str]:
    """The names that occur twice, and so may be read after a pattern has bound them."""
    seen, used = set[str](), set[str]()
    for term in subterms(body) if body else ():
        if isinstance(term, Name):
            (used if term.name in seen else seen).add(term.name)
    return used
