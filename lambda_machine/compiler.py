"""The lambda machine by value, as generated Python: one function for each definition.

A tail call to the function itself is a loop. Any other tail call that could go round for ever
returns a triple `(entry, earlier arguments, last argument)`, which its caller then runs. No value
is a Python tuple, so the two cannot be confused.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NoReturn

from grammars.grammar import reach
from grammars.trees import Kind, Node, Value
from lambda_machine import facts, inline
from lambda_machine.emitter import Module
from lambda_machine.failures import Failure, Job, literal
from lambda_machine.matching import Bindings, Match, Operand, narrowed, sort_test, without
from lambda_machine.primitives import truth
from lambda_machine.program import Alternative, Cases, Definition, NeedsSearch, Partial
from lambda_machine.sorts import BOOL, NOTHING, Sort
from lambda_machine.terms import Apply, Build, Call, Const, If, Let, Name, Prim, Term, subterms
from lambda_machine.values import TRUE

Entry = Callable[[Job, Sequence[Value]], Value]


def enter(job: Job, function: Value, argument: Value) -> Any:
    if type(function) is not Node or type(partial := function.con) is not Partial:
        raise Failure("{} is applied to an argument, but is not a function", function)
    if partial.next is not None:
        return Node(partial.next, (*function.args, argument))
    if partial.enter is None:
        raise NeedsSearch
    return partial.enter(job, function.args, argument)


def misfit(value: Value, slot: str) -> NoReturn:
    raise Failure(f"{{}} cannot be a slot of {literal(slot)}", value)


def calls(term: Term | None) -> set[str]:
    return {t.operator for t in subterms(term) if isinstance(t, Call)} if term else set()


def _tails(term: Term) -> Iterable[Term]:
    if isinstance(term, Cases):
        return [tail for a in term.alternatives for tail in _tails(a.body)]
    if isinstance(term, If):
        return [*_tails(term.then), *_tails(term.otherwise)]
    return _tails(term.body) if isinstance(term, Let) else [term]


class Compiler:
    """Compiles `roots` and all that they call. `entries` are their checked entry points."""

    def __init__(self, definitions: Mapping[str, Definition], roots: Iterable[str]) -> None:
        below = {name: calls(definition.body) for name, definition in definitions.items()}
        needed = reach(roots, below.__getitem__)
        self.definitions = {name: d for name, d in definitions.items() if name in needed}
        self.reached = {name: reach(below[name], below.__getitem__) for name in needed}
        self.module = Module(enter=enter, truth=truth, misfit=misfit, NeedsSearch=NeedsSearch)
        self.names = {name: self.module.name(name) for name in self.definitions}
        self.tail_names = {name: self.module.name(f"enter_{name}") for name in self.definitions}
        self.entry_names = {name: self.module.name(f"call_{name}") for name in self.definitions}
        self.bouncing: set[str] = set()
        while more := {n for n in needed - self.bouncing if self._may_bounce(n)}:
            self.bouncing |= more
        # Optimistic at first, and widened until the code agrees with it.
        self.results: dict[str, Sort | None] = dict.fromkeys(needed, NOTHING)
        while not self._write():
            self.module.clear()

    def load(self) -> dict[str, tuple[Entry, Callable[..., Any]]]:
        """For each function: its entry with a tuple of arguments, and that for `Partial.enter`."""
        namespace = self.module.execute()
        return {
            n: (namespace[self.entry_names[n]], namespace[self.tail_names[n]]) for n in self.names
        }

    def is_deferred(self, caller: str, callee: str) -> bool:
        return (
            callee != caller
            and caller in self.reached[callee]
            and bool(self.definitions[callee].parameters)
        )

    def _may_bounce(self, name: str) -> bool:
        body = self.definitions[name].body
        return body is not None and any(
            isinstance(tail, Apply)
            or (
                isinstance(tail, Call)
                and (tail.operator in self.bouncing or self.is_deferred(name, tail.operator))
            )
            for tail in _tails(body)
        )

    def _write(self) -> bool:
        is_stable = True
        for name, definition in self.definitions.items():
            with self.module.local_names():
                found = _Function(self, definition).write()
            if not facts.within(found, self.results[name]):
                self.results[name], is_stable = facts.join([found, self.results[name]]), False
            self._write_entries(definition)
        return is_stable

    def _write_entries(self, definition: Definition) -> None:
        module, name, count = self.module, definition.name, len(definition.parameters)
        with module.local_names(), module.block(f"def {self.tail_names[name]}(job, args, rest)"):
            operands = [Operand(module.name(p.name)) for p in definition.parameters]
            for index, operand in enumerate(operands):
                module.line(
                    f"{operand.code} = {'rest' if index == count - 1 else f'args[{index}]'}"
                )
            self.require_parameters(definition, operands)
            module.line(
                f"return {self.names[name]}({', '.join(['job', *(o.code for o in operands)])})"
            )
        with module.block(f"def {self.entry_names[name]}(job, args)"):
            module.line(f"rest = {self.tail_names[name]}(job, args, args and args[-1])")
            if name in self.bouncing:
                self.bounce("rest")
            module.line("return rest")

    def require_parameters(self, definition: Definition, args: Sequence[Operand]) -> None:
        pairs = zip(args, definition.parameters, strict=True)
        if tests := [test for arg, p in pairs for test in sort_test(self.module, arg, p.sort)]:
            with self.module.block(f"if not ({' and '.join(tests)})"):
                self.module.line(_raise(definition.complaint, args), definition.span)

    def bounce(self, result: str) -> None:
        with self.module.block(f"while type({result}) is tuple"):
            self.module.line(f"{result} = {result}[0](job, {result}[1], {result}[2])")


def _raise(complaint: str, args: Sequence[Operand]) -> str:
    return f"raise Failure({', '.join([ascii(complaint), *(arg.code for arg in args)])})"


class _Function:
    """Writes one definition. A `target` is the variable for a value, or None to return it."""

    def __init__(self, compiler: Compiler, definition: Definition) -> None:
        self.compiler, self.module, self.definition = compiler, compiler.module, definition
        self.parameters = [Operand(self.module.name(p.name), p.sort) for p in definition.parameters]

    def write(self) -> Sort | None:
        module, name, body = self.module, self.definition.name, self.definition.body
        header = ", ".join(["job", *(parameter.code for parameter in self.parameters)])
        with module.block(f"def {self.compiler.names[name]}({header})"):
            if body is None:
                module.line("raise NeedsSearch")
                return NOTHING
            scope = {
                p.name: o for p, o in zip(self.definition.parameters, self.parameters, strict=True)
            }
            if any(isinstance(tail, Call) and tail.operator == name for tail in _tails(body)):
                with module.block("while True"):
                    return self._counted(body, scope)
            return self._counted(body, scope)

    def _counted(self, body: Term, scope: Bindings) -> Sort | None:
        name = self.definition.name
        if name in self.compiler.reached[name] or any(isinstance(t, Apply) for t in subterms(body)):
            self.module.line("job.fuel -= 1")
            self.module.line("if job.fuel < 0: job.check()")
        return self.into(None, body, scope)

    def value(self, term: Term, scope: Bindings, hint: str = "t") -> Operand:
        if isinstance(term, Name):
            return scope[term.name]
        if isinstance(term, Const):
            return Operand(self.module.constant(term.value), facts.of_value(term.value))
        target = self.module.name(hint)
        return Operand(target, self.into(target, term, scope))

    def _give(self, target: str | None, code: str, term: Term) -> None:
        self.module.line(f"return {code}" if target is None else f"{target} = {code}", term.span)

    def into(self, target: str | None, term: Term, scope: Bindings) -> Sort | None:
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
                    return facts.join([first, self.into(target, otherwise, scope)])
                with self.module.block("else"):
                    return facts.join([first, self.into(target, otherwise, scope)])
            case Cases():
                return self._cases(target, term, scope)
        args = [self.value(child, scope) for child in term.children]
        match term:
            case Build():
                return self._build(target, term, args)
            case Prim():
                self._give(target, inline.expression(self.module, term.operator, args), term)
                return facts.of_primitive(term.operator, [arg.sort for arg in args])
            case Call():
                return self._call(target, term, args)
        assert isinstance(term, Apply)
        operands = f"{args[0].code}, {args[1].code}"
        self._give(
            target, f"enter, {operands}" if target is None else f"enter(job, {operands})", term
        )
        if target is not None:
            self.compiler.bounce(target)
        return None

    def _condition(self, term: Term, scope: Bindings) -> str:
        if isinstance(term, Prim):
            args = [self.value(arg, scope) for arg in term.args]
            if direct := inline.condition(term.operator, args):
                return direct
            sort = facts.of_primitive(term.operator, [arg.sort for arg in args])
            operand = Operand(f"({inline.expression(self.module, term.operator, args)})", sort)
        else:
            operand = self.value(term, scope)
        return (
            f"{operand.code} is TRUE"
            if facts.within(operand.sort, BOOL)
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
        return facts.of_node(con)

    def _call(self, target: str | None, term: Call, args: list[Operand]) -> Sort | None:
        compiler, name, codes = self.compiler, term.operator, [arg.code for arg in args]
        if target is None and compiler.is_deferred(self.definition.name, name):
            earlier = "".join(f"{code}, " for code in codes[:-1])
            self._give(None, f"{compiler.tail_names[name]}, ({earlier}), {codes[-1]}", term)
            return compiler.results[name]
        compiler.require_parameters(compiler.definitions[name], args)
        if target is None and name == self.definition.name:
            moves = [
                (p.code, c) for p, c in zip(self.parameters, codes, strict=True) if p.code != c
            ]
            if moves:
                self.module.line(" = ".join(", ".join(side) for side in zip(*moves, strict=True)))
            self.module.line("continue")
            return NOTHING
        self._give(target, f"{compiler.names[name]}({', '.join(['job', *codes])})", term)
        if target is not None and name in compiler.bouncing:
            compiler.bounce(target)
        return compiler.results[name]

    def _cases(self, target: str | None, term: Cases, scope: Bindings) -> Sort | None:
        module, results = self.module, list[Sort | None]()
        subjects = [self.value(subject, scope) for subject in term.subjects]
        failure = _raise(term.complaint, subjects)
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
                tested += [place] * (len(found.conditions) > before)
            is_last = index == len(term.alternatives) - 1
            if (
                not alternative.guard
                and (is_last or not found.conditions)
                and not (target and index)
            ):
                if found.conditions:
                    module.line(f"if not ({found.condition}): {failure}", term.span)
                inner = self._bound(found, scope, term.subjects, alternative)
                return facts.join([*results, self.into(target, alternative.body, inner)])
            with module.block(f"if {found.condition or True}"):
                inner = self._bound(found, scope, term.subjects, alternative)
                results.append(self._guarded(target, alternative, inner))
            if len(tested) == 1 and not alternative.guard and not _compares(found):
                place = tested[0]
                subjects[place] = without(subjects[place], alternative.patterns[place])
        module.line(f"if {target} is None: {failure}" if target else failure, term.span)
        return facts.join(results)

    def _bound(
        self, found: Match, scope: Bindings, subjects: Sequence[Term], alternative: Alternative
    ) -> Bindings:
        scope = dict(scope)
        for subject, pattern in zip(subjects, alternative.patterns, strict=True):
            if isinstance(subject, Name) and isinstance(pattern, Build):
                scope[subject.name] = narrowed(scope[subject.name], facts.of_node(pattern.operator))
        return self._assigned(found, scope, alternative)

    def _assigned(self, found: Match, scope: Bindings, alternative: Alternative) -> Bindings:
        later = [*(term for step in alternative.guard for term in step), alternative.body]
        uses = [term.name for term in subterms(*later) if isinstance(term, Name)]
        for name, operand in found.bindings.items():
            if name in uses and not operand.code.isidentifier():
                variable = self.module.name(name)
                self.module.line(f"{variable} = {operand.code}")
                operand = Operand(variable, operand.sort)
            scope = scope | {name: operand}
        return scope

    def _guarded(
        self, target: str | None, alternative: Alternative, scope: Bindings
    ) -> Sort | None:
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


def _compares(found: Match) -> bool:
    return any(condition.startswith("equal(") for condition in found.conditions)
