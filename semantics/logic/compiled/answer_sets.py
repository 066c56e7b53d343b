"""Writes a relation that may have several answers as a function that lists them all.

Data. The steps of its clauses (`steps.py`) form a trie: rules that start alike share that start,
and where they part, the code does one thing after the other. So no rule is copied, however they
overlap. A test is an `if`, and a premise is a `for` over its answers. Functions, and relations that
cannot have two answers, are called as the lambda machine has compiled them.

Invariants.
- The answers of a call are all those that the clauses give. The same one may come twice.
- Every call spends fuel, and so does every round of a loop.
- Every circle of calls has one that `tables.py` makes. Any other is on a proper part of a known
  argument, or is that of a function, which has no tables.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Mapping, Sequence
from contextlib import contextmanager

from grammars.support.graphs import reach
from grammars.terms.trees import tuple_constructor
from lambda_machine.compiler.driver import Compiler
from lambda_machine.compiler.emit_functions import BodyWriter
from lambda_machine.compiler.emit_patterns import Match
from lambda_machine.compiler.ir import FunctionDef
from lambda_machine.compiler.operands import Bindings, Operand, narrowed, packed
from lambda_machine.core.patterns import disjoint, root_sort
from lambda_machine.core.terms import Build, Call, Const, Name, Term, subterms
from semantics.logic.compiled.decision_tree import Row
from semantics.logic.compiled.steps import Done, Evaluate, Premise, Step, Test
from semantics.logic.compiled.tables import Code
from semantics.logic.compiled.translation import AnswerSets, Listing

# Python allows 100 levels of indentation and 20 loops. What is deeper goes into another function.
_MAX_DEPTH, _MAX_LOOPS = 60, 12
_LONGEST_CHAIN = 50  # of `elif`, which Python's compiler nests


def load(translation: AnswerSets, root: str) -> Code:
    """The code of one of a translation's listings, with all that it calls."""
    listings, definitions = translation.listings, translation.functions.definitions
    terms = subterms(*[_term(step) for each in listings.values() for step in each.steps])
    compiler = Compiler(definitions, [term.operator for term in terms if isinstance(term, Call)])
    names = {name: compiler.module.name(f"all_{name}") for name in listings}
    leaving = _leaving(listings)
    for name, listing in listings.items():
        with compiler.module.local_names():
            _Writer(compiler, names, leaving, listing).write(names[name])
    code: Code = compiler.module.execute()[names[root]]
    return code


def _leaving(listings: Mapping[str, Listing]) -> set[str]:
    """Those that may leave a last call for `Tables.run` to make."""

    def last_calls(name: str) -> list[Premise]:
        ends = [row[-1] for row in listings[name].tiers[-1] if isinstance(row[-1], Done)]
        return [end.result for end in ends if isinstance(end.result, Premise)]

    return {
        name
        for name in listings
        for last in reach([name], lambda name: [call.listing for call in last_calls(name)])
        if any(call.may_repeat for call in last_calls(last))
    }


def _term(step: Step) -> Term:
    if isinstance(step, Test):
        return step.pattern
    return step.term if isinstance(step, Evaluate) else step.result


def _identity(step: Step) -> Hashable:
    """Equal for the steps that two rows can share."""
    if isinstance(step, Test):
        return step.subject, step.key
    return step.name if isinstance(step, Evaluate) else id(step)


def _uses(rows: Sequence[Row]) -> set[str]:
    steps = [step for row in rows for step in row]
    names = {term.name for term in subterms(*map(_term, steps)) if isinstance(term, Name)}
    return names | {step.subject for step in steps if isinstance(step, Test)}


class _Writer:
    """Writes one listing."""

    def __init__(
        self, compiler: Compiler, names: Mapping[str, str], leaving: set[str], listing: Listing
    ) -> None:
        self.module, self.names, self.leaving = compiler.module, names, leaving
        self.listing, self.line = listing, compiler.module.line
        self.values = BodyWriter(compiler, FunctionDef("listing#", (), None))
        self.tables, self.found = self.module.name("tables"), self.module.name("found")
        self.common = f"job, {self.tables}, {self.found}"
        self._loops = 0
        self._parts: list[tuple[str, Sequence[Row], Bindings]] = []  # still to be written
        self._stem = ""

    def write(self, name: str) -> None:
        module, self._stem = self.module, name
        scope = {each: Operand(module.name(each)) for each in self.listing.parameters}
        with module.block(f"def {name}({self.common}, args)"):
            self.line(f"{packed(list(scope.values()))} = args")
            self._spend()
            *earlier, last = self.listing.tiers
            if earlier:
                self.line(f"{(before := module.name('before'))} = len({self.found})")
            for rows in earlier:
                self._rows(rows, scope)
                self.line(f"if len({self.found}) > {before}: return")
                self.line(f"{self.tables}.require_complete()")
            self._rows(last, scope)
        for header, part, inner in self._parts:
            with module.block(f"def {header}"):
                self._rows(part, inner)

    def _spend(self) -> None:
        self.line("job.fuel -= 1")
        self.line("if job.fuel < 0: job.check()")

    def _rows(self, rows: Sequence[Row], scope: Bindings) -> None:
        """Write the remaining steps of some rows."""
        if self.module.depth > _MAX_DEPTH or self._loops > _MAX_LOOPS:
            codes = [operand.code for operand in scope.values()]
            # No other name has two underscores in a row.
            header = f"{self._stem}__{len(self._parts)}({', '.join([self.common, *codes])})"
            self._parts.append((header, rows, scope))
            self.line(header)
            return
        groups: dict[Hashable, list[Row]] = {}
        for row in rows:
            groups.setdefault(_identity(row[0]), []).append(row)
        chain: list[Test] = []  # tests in a row of which at most one can hold
        for group in groups.values():
            step, after = group[0][0], [row[1:] for row in group]
            if isinstance(step, Test):
                is_apart = all(
                    other.subject == step.subject and disjoint(other.pattern, step.pattern)
                    for other in chain
                )
                chain = [*chain, step] if is_apart and len(chain) < _LONGEST_CHAIN else [step]
                self._test("elif" if len(chain) > 1 else "if", step, after, scope)
                continue
            chain = []
            if isinstance(step, Done):
                self._done(step.result, scope)
            elif isinstance(step.term, Premise):
                self._premise(step.name, step.term, after, scope)
            else:
                self._evaluate(step, after, scope)

    def _test(self, word: str, test: Test, after: Sequence[Row], scope: Bindings) -> None:
        match, subject = Match(self.module, scope), scope[test.subject]
        match.add(test.pattern, subject)
        known = None if isinstance(test.pattern, Const) else root_sort(test.pattern)
        scope = scope | {
            test.subject: Operand(subject.code, narrowed(self.module, subject, known).sort)
        }
        with self.module.block(f"{word} {match.condition or True}"):
            for name, operand in match.bindings.items():
                self.line(f"{(variable := self.module.name(name))} = {operand.code}")
                scope[name] = Operand(variable, operand.sort)
            self._rows(after, scope)

    @contextmanager
    def _attempt(self) -> Iterator[None]:
        """Statements whose failure ends only the rows that take them."""
        with self.module.block("try"):
            yield
        with self.module.block("except Failure as failure"):
            self.line("job.note(failure)")

    @contextmanager
    def _each(self, item: str, items: str) -> Iterator[None]:
        with self.module.block(f"for {item} in {items}"):
            self._loops += 1
            self._spend()
            yield
            self._loops -= 1

    def _operands(self, terms: Sequence[Term], scope: Bindings) -> str:
        return packed([self.values.value(term, scope) for term in terms])

    def _evaluate(self, step: Evaluate, after: Sequence[Row], scope: Bindings) -> None:
        value = self.module.name(step.name)
        with self._attempt():
            sort = self.values.into(value, step.term, scope)
        with self.module.block("else"):
            if step.is_list:
                with self._each(item := self.module.name("item"), f"{value}.parts()"):
                    self._rows(after, scope | {step.name: Operand(item)})
            else:
                self._rows(after, scope | {step.name: Operand(value, sort)})

    def _premise(self, name: str, call: Premise, after: Sequence[Row], scope: Bindings) -> None:
        module, args = self.module, self.module.name("inputs")
        with self._attempt():
            self.line(f"{args} = {self._operands(call.args, scope)}")
        with module.block("else"):
            answers = self._answers(call, args)
            if call.width == 1:
                with self._each(f"{(value := module.name(name))},", answers):
                    self._rows(after, scope | {name: Operand(value)})
                return
            # The next step of each row takes the tuple of outputs apart, so none is built.
            first = after[0][0]
            parts = _term(first).children if call.width else ()
            after = [row[1:] for row in after] if call.width else after
            inner = {p.name: Operand(module.name(p.name)) for p in parts if isinstance(p, Name)}
            with self._each(outputs := packed(list(inner.values())), answers):
                if name in _uses(after):
                    con = module.constant(tuple_constructor(call.width), "tuple")
                    inner[name] = Operand(module.name(name))
                    self.line(f"{inner[name].code} = ground_node({con}, {outputs})")
                self._rows(after, scope | inner)

    def _answers(self, call: Premise, args: str) -> str:
        """Write a call, and return the name of its answers."""
        code, answers = self.names[call.listing], self.module.name("answers")
        if call.may_repeat or call.listing in self.leaving:
            method = "call" if call.may_repeat else "run"
            self.line(f"{answers} = {self.tables}.{method}({code}, {args})")
        else:
            self.line(f"{answers} = []")
            self.line(f"{code}(job, {self.tables}, {answers}, {args})")
            few = f"{self.tables}.few" if call.width else 1
            self.line(f"if len({answers}) > {few}: {answers} = {self.tables}.fewer({answers})")
        return answers

    def _done(self, result: Term, scope: Bindings) -> None:
        width = self.listing.width
        with self._attempt():
            if isinstance(result, Premise):
                self._last_call(result, self._operands(result.args, scope))
            elif width == 1 or isinstance(result, Build):
                outputs = self._operands([result] if width == 1 else result.children, scope)
                self.line(f"{self.found}.append({outputs})")
            else:
                self.line(f"{self.found}.append({self.values.value(result, scope).code}.args)")

    def _last_call(self, call: Premise, args: str) -> None:
        code = self.names[call.listing]
        if len(self.listing.tiers) > 1:  # the next tier asks if it had an answer, or asks it again
            self.line(f"{self.found}.extend({self._answers(call, args)})")
        elif call.may_repeat:
            self.line(f"{self.tables}.later.append(({code}, {args}))")
        else:
            self.line(f"{code}({self.common}, {args})")
