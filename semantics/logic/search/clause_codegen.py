"""A clause as a Python function for the search engine.

The function matches the head, runs the goals that come before the first choice can arise, and
returns the others in front of the caller's remaining goals; or None, if the clause does not apply.
Running those first goals at once is what lets rules that exclude each other leave no branch.
"""

from __future__ import annotations

from collections.abc import Sequence

from grammars.terms.lists import CONS, NIL
from lambda_machine.compiler.emitter import Module
from lambda_machine.core import static_sorts
from lambda_machine.core.binder_patterns import declared_in, needs_renaming
from lambda_machine.core.sorts import ANY_LIST, Sort
from lambda_machine.core.terms import Build, Const, Name, Term, free_names, is_prim
from semantics.logic.clauses import Clause, Compute, Equal, Goal, Invoke, Relation
from semantics.logic.inverses import APART
from semantics.logic.search import costs
from semantics.logic.search.machine import Args, ClauseCode, GoalHandler, Goals, Machine
from semantics.logic.search.skeletons import Skeleton
from semantics.logic.spelling.doubts import carried_to, not_given

FAIL = "return None"


def compile_clause(
    relation: Relation, clause: Clause, handlers: Sequence[GoalHandler]
) -> ClauseCode:
    module = Module(CONS=CONS, NIL=NIL)
    name = module.name(f"clause {clause.name or ''}")
    with module.block(f"def {name}(m, args, rest)"):
        if costs.is_step(relation, clause):
            module.line(f"m.price = {costs.STEP}")
        ClauseWriter(module, relation, clause).write(relation.inputs, handlers)
    code: ClauseCode = module.execute()[name]
    return code


def is_inline(goal: Goal) -> bool:
    return not isinstance(goal, Invoke) or goal.relation.evaluate is not None


class _NoteCarried(GoalHandler):
    """Ends a clause that may have given a bound name to an output."""

    def run(self, m: Machine, args: Args, rest: Goals) -> Goals:
        m.doubts.note_carried(args)
        return rest


_NOTE_CARRIED = _NoteCarried()


class ClauseWriter:
    """Writes the body of one clause's function. `variables` maps its variables to Python's."""

    def __init__(self, module: Module, relation: Relation, clause: Clause) -> None:
        self.module, self.clause, self.line = module, clause, module.line
        self.variables: dict[str, str] = {}
        self.declared = declared_in(*clause.terms)
        self.not_given = not_given(relation, clause)
        self.price = costs.of_building(relation, clause)

    def write(self, inputs: int, handlers: Sequence[GoalHandler]) -> None:
        """Match the inputs, run the leading goals, unify the outputs, and push the other goals."""
        clause, module, leading = self.clause, self.module, self.count_leading(inputs)
        self.begin(inputs, handlers, leading)
        cells = [
            f"{module.constant(handler, 'handler')}, {self._tuple(goal.args)}"
            for goal, handler in zip(clause.body[leading:], handlers[leading:], strict=True)
        ]
        if terms := carried_to(clause):
            cells.append(f"{module.constant(_NOTE_CARRIED, 'handler')}, {self._tuple(terms)}")
        for cell in reversed(cells):
            self.line(f"rest = {cell}, rest")
        self.line("return rest")

    def begin(self, inputs: int, handlers: Sequence[GoalHandler], leading: int) -> None:
        """Write the head, and so many of the first goals."""
        clause, module = self.clause, self.module
        args = [module.name("arg") for _ in clause.head]
        self.line(f"({''.join(f'{arg}, ' for arg in args)}) = args")
        computed = set(free_names(*(arg for goal in clause.body[:leading] for arg in goal.args)))
        computed -= self.declared  # a binder's name that the caller has must be seen
        for goal in clause.body:  # it looks at an output, if that is known
            if isinstance(goal, Compute) and goal.primitive is APART:
                computed -= free_names(*goal.args[1:-1]).keys()
        if self.declared:  # nor may a pattern read a name while a goal waits for such an output
            calls = [goal for goal in clause.body[:leading] if not isinstance(goal, Equal)]
            operands = free_names(*(arg for goal in calls for arg in goal.args[:-1]))
            computed -= operands.keys() - free_names(*(goal.args[-1] for goal in calls)).keys()
        postponed = []
        for index, (pattern, arg) in enumerate(zip(clause.head, args, strict=True)):
            is_new = isinstance(pattern, Name) and pattern.name not in {*self.variables, *computed}
            if index < inputs or is_new:
                self._match(pattern, arg, None)
            elif not self.take_output(pattern, arg):
                # It is built whole once its parts are computed, which leaves no unknowns in it.
                self._refuse_other_shape(pattern, arg)
                postponed.append((pattern, arg))
        for goal, handler in zip(clause.body[:leading], handlers, strict=False):
            self._inline(goal, handler)
        for pattern, arg in postponed:
            self.line(f"if not m.unify({arg}, {self._build(pattern)}): {FAIL}")
        if self.not_given:
            self.line(f"m.doubts.note_inputs({self._tuple(self.not_given)})")

    def take_output(self, pattern: Term, arg: str) -> bool:
        """Whether it has written a quicker way to unify an output."""
        return False

    def count_leading(self, inputs: int) -> int:
        """How many goals run inline. Beside a binder, not one that lists items, as `x in xs` does.

        Its choice would be put off, and a pattern after it would read the bound name first.
        """
        met = set(free_names(*self.clause.head[:inputs]))
        for index, goal in enumerate(self.clause.body):
            is_listing = (
                isinstance(goal, Compute)
                and goal.primitive.name in ("lookup", "has")
                and not free_names(goal.args[1]).keys() <= met
            )
            if (self.declared and is_listing) or not is_inline(goal):
                return index
            met |= free_names(*goal.args).keys()
        return len(self.clause.body)

    def _tuple(self, terms: Sequence[Term]) -> str:
        return f"({''.join([f'{self._build(term)}, ' for term in terms])})"

    def _assign(self, hint: str, code: str) -> str:
        name = self.module.name(hint)
        self.line(f"{name} = {code}")
        return name

    def _build(self, term: Term) -> str:
        if isinstance(term, Const):
            return self.module.constant(term.value)
        if isinstance(term, Name):
            if term.name not in self.variables:
                sort = self.clause.sorts[term.name]
                argument = self.module.constant(sort, sort.name) if sort else ""
                self.variables[term.name] = self._assign(term.name, f"Unknown({argument})")
            return self.variables[term.name]
        parts = self._tuple(term.children)
        if isinstance(term, Build):
            return self._assign(
                "node", f"Node({self.module.constant(term.operator, 'con')}, {parts})"
            )
        return self._assign(
            "items", f"List.of({parts})" if is_prim(term, "list") else f"CONS.build({parts})"
        )

    def _inline(self, goal: Goal, handler: GoalHandler) -> None:
        if isinstance(goal, Equal):
            pattern, term = sorted(
                goal.args, key=lambda side: (self._is_built(side), bool(side.children))
            )
            self._match(pattern, self._walked(self._build(term)), None)
            return
        assert isinstance(goal, Compute | Invoke)
        if isinstance(goal, Compute) and isinstance(goal.args[-1], Const):
            test = f"{self.module.constant(handler, 'handler')}.holds(m, {self._tuple(goal.args)})"
            self.module.line(f"if not {test}: {FAIL}", goal.span)
            return
        call = self.value_of(goal, handler)
        result = self.module.name("result")
        self.line(f"{result} = {call}", goal.span)
        self._match(goal.args[-1], result, None)

    def value_of(self, goal: Compute | Invoke, handler: GoalHandler) -> str:
        return f"{self.module.constant(handler, 'handler')}.value(m, {self._tuple(goal.args[:-1])})"

    def _is_built(self, term: Term) -> bool:
        return free_names(term).keys() <= self.variables.keys()

    def _walked(self, code: str) -> str:
        name = self._assign("part", code)
        self.line(f"if type({name}) is Unknown: {name} = walk({name})")
        return name

    def _refuse_other_shape(self, pattern: Term, arg: str) -> None:
        if isinstance(pattern, Build):
            con = self.module.constant(pattern.operator, "con")
            self.line(f"if type({arg}) is Node and {arg}.con is not {con}: {FAIL}")
        elif isinstance(pattern, Const):
            differs = f"not m.unify({arg}, {self._build(pattern)})"
            self.line(f"if type({arg}) is not Unknown and {differs}: {FAIL}")

    def _match(self, pattern: Term, value: str, known: Sort | None) -> None:
        """Write the code that matches a pattern, or builds it where the value is unknown.

        `value` is a Python variable of its own, and `known` a sort that it is sure to have.
        """
        module = self.module
        if isinstance(pattern, Name) and pattern.name not in self.variables:
            self.variables[pattern.name] = value
            sort = self.clause.sorts[pattern.name]
            if sort is not None and not static_sorts.within(known, sort):
                name, (quick, _) = module.constant(sort, sort.name), module.quick_test(value, sort)
                tests = [quick or "False", f"type({value}) is Unknown and {value}.sort is {name}"]
                self.line(f"if not ({' or '.join(tests)} or m.constrain({value}, {name})): {FAIL}")
        elif isinstance(pattern, Name | Const) or needs_renaming(
            pattern, self.variables, self.declared
        ):
            other = self._build(pattern)
            same = f"{value} is not {other} and " if other.isidentifier() else ""
            self.line(f"if {same}not m.unify({value}, {other}): {FAIL}")
        elif isinstance(pattern, Build):
            con = module.constant(pattern.operator, "con")
            skeleton = module.constant(Skeleton(pattern, self.clause.sorts), "skeleton")
            expanded = f"m.expand({value}, {skeleton}, {self.price})"
            self.line(f"if type({value}) is Unknown: {value} = {expanded}")
            self.line(f"if type({value}) is not Node or {value}.con is not {con}: {FAIL}")
            parts = [self._walked(f"{value}.args[{index}]") for index in range(len(pattern.args))]
            slots = static_sorts.unless_hole(pattern.operator, pattern.operator.slots)
            for arg, part, slot in zip(pattern.args, parts, slots, strict=True):
                self._match(arg, part, slot)
        else:
            self._match_list(pattern, value)

    def _match_list(self, pattern: Term, value: str) -> None:
        is_cons = is_prim(pattern, "::")
        items = pattern.children[:1] if is_cons else pattern.children
        for item in items:
            head, tail = self.module.name("head"), self.module.name("tail")
            with self.module.block(f"if type({value}) is List"):
                self.line(f"if not {value}.size: {FAIL}")
                self.line(f"{head}, {tail} = {value}.front[0], None")
            with self.module.block("else"):
                self.line(f"{tail} = m.uncons({value}, {self.price})")
                self.line(f"if {tail} is None: {FAIL}")
                self.line(f"{head}, {tail} = {tail}")
            self.line(f"if type({head}) is Unknown: {head} = walk({head})")
            self._match(item, head, None)
            self.line(f"{tail} = {value}.tail() if {tail} is None else walk({tail})")
            value = tail
        self._match(pattern.children[1] if is_cons else Const(NIL), value, ANY_LIST)
