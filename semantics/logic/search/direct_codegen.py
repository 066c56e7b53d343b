"""Writes the functions of direct calls (`direct.py`), each when a term first needs it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache, partial
from itertools import combinations
from typing import Any

from grammars.terms.lists import CONS, NIL
from grammars.terms.names import strings_in
from grammars.terms.trees import Constructor, Node, Unknown, Value, is_ground, walk
from lambda_machine.compiler.emitter import Module
from lambda_machine.core import static_sorts
from lambda_machine.core.binder_patterns import binders_in
from lambda_machine.core.patterns import disjoint
from lambda_machine.core.sorts import TableOf
from lambda_machine.core.terms import Build, Const, Name, Term, free_names
from lambda_machine.core.values import SMALL, Map
from semantics.logic.clauses import (
    Clause,
    Compute,
    Equal,
    Goal,
    Invoke,
    Relation,
    per_relation,
    searched,
)
from semantics.logic.inverses import APART
from semantics.logic.search.clause_codegen import FAIL, ClauseWriter, is_inline
from semantics.logic.search.direct_runs import Outcome, Probe, Rule, Run, Site
from semantics.logic.search.handlers import Clauses, key_of
from semantics.logic.search.machine import Args, GoalHandler, Goals, Machine
from semantics.logic.search.summaries import substitutes, summaries
from semantics.logic.search.tabling import Recursion
from semantics.logic.spelling.doubts import carried_to


@per_relation
def _written(relation: Relation) -> list[_Rules]:
    return []


def rules_of(direct: Clauses) -> _Rules:
    if not (written := _written(direct.relation)):
        written.append(_Rules(direct))
    return written[0]


class _Unfolding(GoalHandler):
    """Leaves a call to search."""

    def __init__(self, clauses: Clauses) -> None:
        self.clauses = clauses

    def run(self, m: Machine, args: Args, rest: Goals) -> Goals:
        return Clauses.unfold(self.clauses, m, tuple(map(walk, args)), rest, True)


class _Rules(dict[object, Rule]):
    """For each key of a relation's term, the function that calls the rules that fit it."""

    def __init__(self, direct: Clauses) -> None:
        self.direct, self.summaries = direct, summaries(direct.relation)
        self._unfolding = _Unfolding(direct)
        self._rule: Callable[[Clause], Rule] = cache(partial(self._code, _RuleWriter))
        self._probe: Callable[[Clause], Probe] = cache(partial(self._code, _ProbeWriter))

    def of_node(self, node: Node) -> Rule:
        return self[node.con]

    def __missing__(self, key: object) -> Rule:
        # A node's constructor is looked up as it is, and that of a partial list tells nothing.
        clauses = self.direct.fitting(Unknown if key is CONS else key)
        if any(map(carried_to, clauses)):  # search must see how such a clause ends
            self[key] = self._searched
        elif len(clauses) == 1:
            self[key] = self._rule(clauses[0])
        elif not clauses:
            self[key] = lambda m, run, args: None
        else:
            self[key] = self._searched if key in (Unknown, CONS) else self._choosing(clauses)
        return self[key]

    def _searched(self, m: Machine, run: Run, args: Args) -> Outcome:
        return run.goal(self._unfolding, args)

    def _choosing(self, clauses: Sequence[Clause]) -> Rule:
        rule, key = self._rule, self.direct.relation.key
        patterns = [clause.with_sorts(clause.head[key]) for clause in clauses]
        are_apart = all(disjoint(*pair) for pair in combinations(patterns, 2))
        probes: list[Probe] = []

        def choose(m: Machine, run: Run, args: Args) -> Outcome:
            if are_apart and is_ground(args[key]):  # at most one gets past its head
                base = len(m.trail)
                for clause in clauses:
                    if (outcome := rule(clause)(m, run, args)) is not None:
                        return outcome
                    m.undo(base)
                    m.woken.clear()
                return None
            if not probes:
                probes.extend([self._probe(clause) for clause in clauses])
            if (index := run.sole(probes, args)) is None:
                return self._searched(m, run, args)
            return rule(clauses[index])(m, run, args)

        return choose

    def _code(self, writer: type[_Writer], clause: Clause) -> Any:
        module = Module(
            CONS=CONS,
            NIL=NIL,
            key_of=key_of,
            extended=_extended,
            is_ground=is_ground,
            id=id,
            run=None,
        )
        name = module.name(f"direct {clause.name or ''}")
        writer(module, clause, self.direct).define(name)
        return module.execute()[name]


def _extended(m: Machine, table: Map, key: str, value: Value, tags: tuple[TableOf]) -> Map:
    """`Map.put`, where the result is known to have the sort in `tags`."""
    if type(value) is Unknown and value.ref is None and type(table.entries) is dict:
        if len(table.entries) < SMALL:
            value.inside = True
            return Map({**table.entries, key: value}, False, tags)
    return table.put(key, m.resolve(value))


class _Writer(ClauseWriter):
    """Starts a clause as search does, with the usual cases written out."""

    def __init__(self, module: Module, clause: Clause, direct: Clauses) -> None:
        super().__init__(module, direct.relation, clause)
        self.relation, self.handlers = direct.relation, direct.handlers[clause]
        self.rules = rules_of(direct)
        self.leading = self.count_leading(self.relation.inputs)

    def define(self, name: str) -> None:
        raise NotImplementedError

    def take_output(self, pattern: Term, arg: str) -> bool:
        """Unify an output that is a constant, or a node of new variables, without a search.

        A new variable cannot hold the output, so there is no occurs check.
        """
        line, module = self.line, self.module
        if (
            isinstance(pattern, Const)
            and type(pattern.value) is Node
            and not strings_in(pattern.value)
        ):
            line(f"if type({arg}) is Unknown and {arg}.ref is not None: {arg} = walk({arg})")
            node, value = pattern.value, self._build(pattern)
            differs = (
                f"type({arg}) is not Node or {arg}.con is not {module.constant(node.con, 'con')}"
            )
            with module.block(f"if {arg} is not {value}" if node.args else f"if {differs}"):
                self._give(arg, value, node.con)
            return True
        if not (isinstance(pattern, Build) and self._is_flat_and_new(pattern)):
            return False
        con = module.constant(pattern.operator, "con")
        line(f"if type({arg}) is Unknown and {arg}.ref is not None: {arg} = walk({arg})")
        with module.block(f"if type({arg}) is not Node"):
            self._give(arg, self._build(pattern), pattern.operator)
        line(f"elif {arg}.con is not {con}: {FAIL}")
        parts = "".join(f"{self._build(part)}, " for part in pattern.args)
        line(f"else: ({parts}) = {arg}.args")
        return True

    def _give(self, arg: str, node: str, con: Constructor) -> None:
        whole = self.module.constant(con, "con")
        is_free = f"type({arg}) is Unknown and {arg}.watchers is None"
        with self.module.block(
            f"if {is_free} and ({arg}.sort is None or {whole} in {arg}.sort.whole)"
        ):
            self.line(f"m.trail.append(({arg}, None))")
            self.line(f"{arg}.ref = {node}")
        self.line(f"elif not m.unify({arg}, {node}): {FAIL}")

    def _is_flat_and_new(self, pattern: Build) -> bool:
        """Whether its slots are variables that any value there fits, and that nothing computes."""
        clause = self.clause
        if any(isinstance(goal, Compute) and goal.primitive is APART for goal in clause.body):
            return False
        leading = clause.body[: self.leading]
        results = [t for goal in leading for t in goal.args[0 if isinstance(goal, Equal) else -1 :]]
        taken = {*self.variables, *free_names(*results, *binders_in(*clause.terms))}
        names = {
            part.name
            for part, slot in zip(pattern.args, pattern.operator.slots, strict=True)
            if isinstance(part, Name) and static_sorts.within(slot, clause.sorts[part.name])
        }
        return len(names - taken) == len(pattern.args)

    def value_of(self, goal: Compute | Invoke, handler: GoalHandler) -> str:
        """An environment is mostly a map of names."""
        general = super().value_of(goal, handler)
        if not (isinstance(goal, Compute) and all(type(arg) is Name for arg in goal.args[:-1])):
            return general
        match goal.primitive.name, *map(self._build, goal.args[:-1]):
            case "lookup", table, key:
                found = f"type({table}) is Map and type({key}) is str and {key} in {table}.entries"
                return f"walk({table}.entries[{key}]) if {found} else {general}"
            case "update", table, key, value:
                is_plain = f"type({table}) is Map and type({key}) is str"
                if tags := self._tags(goal):
                    update = f"extended(m, {table}, {key}, {value}, {tags})"
                else:
                    update = f"{table}.put({key}, m.resolve({value}))"
                return f"{update} if {is_plain} else {general}"
        return general

    def _tags(self, update: Compute) -> str | None:
        """Those of the result, if the sorts of the variables show that it has that of the map."""
        table, key, value = [
            self.clause.sorts[arg.name] for arg in update.args[:-1] if type(arg) is Name
        ]
        shape = static_sorts.table(table)
        if (
            shape
            and static_sorts.within(key, shape.key)
            and static_sorts.within(value, shape.value)
        ):
            return self.module.constant(shape.alone, "tags")
        return None


class _ProbeWriter(_Writer):
    """Writes a clause's head and first tests. They start no search, whose work would be doubled."""

    def define(self, name: str) -> None:
        body, count = self.clause.body, self.leading
        count = next((index for index in range(count) if searched(body[index])), count)
        while count and self._only_names(body[count - 1], body[: count - 1]):
            count -= 1
        with self.module.block(f"def {name}(m, args)"):
            self.begin(self.relation.inputs, self.handlers, count)
            self.line("return True")

    def _only_names(self, goal: Goal, earlier: Sequence[Goal]) -> bool:
        met = free_names(*self.clause.head, *(arg for each in earlier for arg in each.args))
        return isinstance(result := goal.args[-1], Name) and result.name not in met


class _RuleWriter(_Writer):
    """Writes a whole clause."""

    def define(self, name: str) -> None:
        with self.module.block(f"def {name}(m, run, args)"):
            self.line("job = m.session")
            self._try_summary()
            self.begin(self.relation.inputs, self.handlers, self.leading)
            for index in range(self.leading, len(self.clause.body)):
                self.line("job.fuel -= 1")
                stop = self._leaving(index)
                self.line(f"if (job.fuel < 0 or m.woken) and run.must_stop(): return {stop}")
                self._goal(index)
            self.line("return True")

    def _try_summary(self) -> None:
        if (summarizer := self.rules.summaries) is None:
            return
        line, constant, summary = self.line, self.module.constant, self.module.name("summary")
        known, address = (
            f"m.summaries.get({constant(self.relation)}, ())",
            f"id(args[{self.relation.key}])",
        )
        with self.module.block(f"if {address} in m.summarized and {address} in {known}"):
            line(f"{summary} = {constant(summarizer)}.use(m, {known}[{address}], args)")
            line(f"if {summary} is not False: return {summary}")

    def _inline(self, goal: Goal, handler: GoalHandler) -> None:
        if self.rules.summaries is not None and substitutes(goal):
            note, rule = map(self.module.constant, (self.rules.summaries.note, self.rules.of_node))
            self.line(f"{note}(m, {rule}, {self._build(goal.args[2])})")
        super()._inline(goal, handler)

    def _leaving(self, index: int, call: str = "()") -> str:
        later = free_names(*(arg for goal in self.clause.body[index:] for arg in goal.args))
        names = tuple([name for name in self.variables if name in later])
        site = self.module.constant(Site(self.clause, self.handlers, index, names), "site")
        values = "".join(f"{self.variables[name]}, " for name in names)
        return f"run.leave({site}, ({values}), {call})"

    def _goal(self, index: int) -> None:
        goal, handler, module = self.clause.body[index], self.handlers[index], self.module
        callee = handler.callee if isinstance(handler, Recursion) else handler
        direct = callee if isinstance(callee, Clauses) and _is_plain(callee.relation) else None
        if handler is not callee:  # one that is not direct would start a run of its own
            self.line("run.repeats -= 1" if direct else "run.repeats = -1")
            self.line(f"if run.repeats < 0: return {self._leaving(index)}")
        for name in filter(self.variables.__contains__, free_names(*goal.args)):
            variable = self.variables[name]
            is_bound = f"type({variable}) is Unknown and {variable}.ref is not None"
            self.line(f"if {is_bound}: {variable} = walk({variable})")
        if self._is_assignment(goal):
            self._inline(goal, handler)
            return
        args = self._assign("call", self._tuple(goal.args))
        call = f"run.goal({module.constant(handler, 'handler')}, {args})"
        if direct:
            call = self._direct_call(direct, args, call)
        self.line(f"{(outcome := module.name('outcome'))} = {call}", goal.span)
        stop = self._leaving(index + 1, args if direct else "()")
        self.line(f"if not {outcome}: return None if {outcome} is None else {stop}")

    def _direct_call(self, callee: Clauses, args: str, by_handler: str) -> str:
        """A relation that does not call back goes by its handler if it may have compiled code."""
        relation, constant = callee.relation, self.module.constant
        term = self._assign("term", f"{args}[{relation.key}]")
        key = f"{term}.con if type({term}) is Node else key_of({term})"
        call = f"{constant(rules_of(callee), 'rules')}[{key}](m, run, {args})"
        if self.relation in relation.reached:
            return call
        tests = [f"is_ground({args}[{index}])" for index in range(relation.inputs)]
        tests.append(f"{constant(relation, 'relation')} not in job.searched")
        return f"{by_handler} if {' and '.join(tests)} else {call}"

    def _is_assignment(self, goal: Goal) -> bool:
        """Whether it only computes a new variable."""
        if isinstance(goal, Equal) or not is_inline(goal):
            return False
        *operands, result = goal.args
        met = {*self.variables, *free_names(*operands)}
        return isinstance(result, Name) and result.name not in met


def _is_plain(relation: Relation) -> bool:
    """Whether a call needs only its clauses. One with `otherwise` has a memory of its own."""
    return bool(relation.arity) and not relation.tiers
