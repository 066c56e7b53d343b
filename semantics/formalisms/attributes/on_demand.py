"""The reference evaluator of attributes: it builds the tree, then follows the dependencies."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from grammars.terms.lists import List
from grammars.terms.trees import Node, Value
from lambda_machine.core.errors import Failure, literal
from lambda_machine.core.terms import Name, Term, free_names, plain
from semantics.formalisms.attributes import clauses, solving
from semantics.formalisms.attributes.data import AttributeEquation, Case, Child
from semantics.formalisms.attributes.iteration import Plan, Stratum, parts_of
from semantics.formalisms.lowering import Lowering
from semantics.formalisms.traces import TraceData
from semantics.logic.clauses import Relation
from semantics.logic.session import Session
from semantics.notation.language import Rule, attribute_variable


@dataclass(eq=False)
class Instance:
    """One attribute of one occurrence."""

    name: str
    owner: Decorated
    value: Value | None = None  # until it is evaluated
    needs: list[Instance] = field(default_factory=list)
    definition: tuple[AttributeEquation, Decorated] | None = None  # and the occurrence whose it is


@dataclass(eq=False)
class Decorated(TraceData):
    """An occurrence. Equal subtrees are different occurrences, and may inherit different values."""

    sort: str
    value: Value
    case: Case
    attributes: dict[str, Instance] = field(default_factory=dict)
    children: list[Decorated] = field(default_factory=list)
    scope: dict[str, Value | Instance] = field(default_factory=dict)  # its case's variables

    def walk(self) -> Iterator[tuple[Decorated, int]]:
        """Every occurrence with its depth, parents first."""
        pending = [(self, 0)]
        while pending:
            yield (entry := pending.pop())
            pending += [(child, entry[1] + 1) for child in reversed(entry[0].children)]


class Decorator:
    """Builds a term's decorated tree, and evaluates each attribute when it is first needed."""

    def __init__(self, lowering: Lowering, plan: Plan, session: Session) -> None:
        self.lowering, self.session, self.attributed = lowering, session, plan.cut
        self.plan = plan
        self._cases = {name: clauses.in_order(owner) for name, owner in self.attributed.items()}
        self._relations: dict[int, Relation] = {}

    def decorate(self, sort: str, value: Value, inherited: Mapping[str, Value]) -> Decorated:
        """Raises `Failure` if an attribute has no value or a condition does not hold."""
        root = self._occurrence(sort, value)
        for name, given in inherited.items():
            root.attributes[name].value = given
        self._fill_cells(root)
        for occurrence, _ in root.walk():
            for instance in occurrence.attributes.values():
                self._value(instance)
        for occurrence, _ in root.walk():
            if (conditions := occurrence.case.conditions) and self._solve(
                occurrence.case, (), conditions, occurrence
            ) is None:
                raise Failure(f"a condition of {literal(occurrence.case.production)} does not hold")
        return root

    def _fill_cells(self, root: Decorated) -> None:
        """Give the attributes at the cuts their solved values, so that no demand goes round."""
        solvers, whole = self.plan.solvers_of(root.sort), Child(Name("term"), root.sort)
        if not solvers:
            return
        names = self.attributed[root.sort].inherited
        needed = [a for a in names if any(a in s.round[root.sort].inherited for s in solvers)]
        inputs = [root.value, *(self._value(root.attributes[name]) for name in needed)]
        states = [solver.stratum.state for solver in solvers]
        head = (whole.variable, *map(whole.attribute, [*needed, *states]))
        rule = Rule("states", head, tuple(solving.goals(self.plan, whole)), None)
        found = self.session.solve(self.lowering.relation_of(rule, len(inputs)), inputs, 1).answers
        if not found:
            raise self.session.first_error or Failure("a circular attribute has no value")
        for solver, state in zip(solvers, found[0], strict=True):
            _hand_down(root, solver.stratum, state)

    def _occurrence(self, sort: str, value: Value) -> Decorated:
        case = clauses.case_for(value, self._cases[sort])
        assert case is not None, "every production has a case"
        node = Decorated(sort, value, case)
        node.attributes = {name: Instance(name, node) for name in self.attributed[sort].attributes}
        names = [case.pattern] if case.is_injection else case.pattern.children
        parts = [value] if case.is_injection else _parts(value)
        values = {n.name: part for n, part in zip(names, parts, strict=True) if isinstance(n, Name)}
        values[case.subject.variable.name] = value
        node.children = [self._occurrence(c.sort, values[c.variable.name]) for c in case.children]
        instances: dict[str, Instance] = {}
        for child, below in zip(
            (case.subject, *case.children), (node, *node.children), strict=True
        ):
            for name, instance in below.attributes.items():
                instances[attribute_variable(child.variable.name, name).name] = instance
        for equation in case.equations:
            target = instances[equation.target.name]
            target.definition = equation, node
            target.needs = [instances[n] for n in free_names(equation.value) if n in instances]
        node.scope = {**values, **instances}
        return node

    def _value(self, instance: Instance) -> Value:
        if instance.value is None:
            if instance.definition is None:
                raise Failure(
                    f"nothing supplies the inherited attribute `{literal(instance.name)}`"
                )
            equation, home = instance.definition
            found = self._solve(equation, (equation.value,), (), home)
            if found is None:
                failure = Failure(
                    f"`{literal(plain(equation.target.name))}` has no value", span=equation.span
                )
                raise self.session.first_error or failure
            instance.value = found[0]
        return instance.value

    def _solve(
        self, key: object, results: Sequence[Term], goals: Sequence[Term], home: Decorated
    ) -> Sequence[Value] | None:
        inputs = [name for name in free_names(*results, *goals).values() if name.name in home.scope]
        if id(key) not in self._relations:
            rule = Rule("equation", (*inputs, *results), tuple(goals), None)
            self._relations[id(key)] = self.lowering.relation_of(rule, len(inputs))
        entries = [home.scope[name.name] for name in inputs]
        values = [self._value(entry) if isinstance(entry, Instance) else entry for entry in entries]
        answers = self.session.solve(self._relations[id(key)], values, 1).answers
        return answers[0] if answers else None


def _hand_down(root: Decorated, stratum: Stratum, solved: Value) -> None:
    pending = [(root, solved)]
    while pending:
        node, state = pending.pop()
        cuts, parts = stratum.cuts(node.case), parts_of(state, node.case, stratum)
        for cut, cell in zip(cuts, parts, strict=False):
            instance = node.scope[cut.variable.name]
            assert isinstance(instance, Instance)
            instance.value = cell
        holders = [child for child in node.children if child.sort in stratum.sorts]
        pending += zip(holders, parts[len(cuts) :], strict=True)


def _parts(value: Value) -> Sequence[Value]:
    if type(value) is List:
        return (value.front[0], value.tail()) if value.size else ()
    assert type(value) is Node, "a case that is no injection has a constructor or a list"
    return value.args
