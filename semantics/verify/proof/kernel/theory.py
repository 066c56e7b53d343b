"""A language's relations as predicates, and its claims as statements."""

from __future__ import annotations

from collections.abc import Container, Iterator, Sequence
from functools import reduce
from itertools import count, product

from grammars.support.graphs import reach
from grammars.terms.trees import Constructor, Kind, tuple_constructor
from lambda_machine.compiler.ir import PartialApplication
from lambda_machine.core import primitives, sorts
from lambda_machine.core import terms as source
from lambda_machine.core.sorts import HOLE, STR, Arrow, Sort
from semantics.formalisms.theory import ClauseProgram
from semantics.logic.clauses import (
    Absent,
    Clause,
    Compute,
    Equal,
    First,
    Goal,
    Relation,
    Role,
    SubSearch,
)
from semantics.logic.inverses import APART
from semantics.logic.spelling import sees_names
from semantics.notation.language import Property, Rule
from semantics.verify.proof.kernel import (
    contexts,
    result_sorts,
    spelling,
    termination,
    terms,
)
from semantics.verify.proof.kernel.binders import Names
from semantics.verify.proof.kernel.primitives import computing
from semantics.verify.proof.kernel.statements import (
    EQUAL,
    NOT,
    SAME,
    Predicate,
    Statement,
    is_plug,
    is_sort_test,
    predicate_of,
    rule,
    sort_test,
)
from semantics.verify.proof.kernel.terms import FALSE, TRUE, App, Refused, Term, Var, has_sort

_MAX_BRANCHES = 64  # into which the `or`s of one rule are multiplied out
_GIVEN = Constructor("given", 1, Kind.FUNCTION)  # any function that no rule in reach builds


class Theory:
    """Translates what some claims can reach. `complete` must come after the last of them."""

    def __init__(self, program: ClauseProgram) -> None:
        self.program, self.language = program, program.language
        self.constructors = self.language.signature.constructors
        self.has_binders = any(con.binds for con in self.constructors.values())
        self.predicates: dict[Predicate, None] = dict.fromkeys([SAME, EQUAL, NOT])
        self.sorts = result_sorts.mentioned(self.language)
        self.names: dict[str, Names] = {}
        self.contexts = contexts.Contexts(self._declare)
        self._termination, self._numbers = termination.Termination(program), count()
        self._made: dict[object, Predicate] = {}
        self._cutting: list[Relation] = []
        self._closures: set[PartialApplication] = set()
        self.apply = self._declare(Predicate("apply", 3, 2, relation=program.apply))
        anything = self.apply(App(_GIVEN, (self.var(None),)), self.var(None), self.var(None))
        self.apply.cases = [rule("a given function", anything)]

    def var(self, sort: Sort | None, name: str = "") -> Var:
        return Var(next(self._numbers), sort, name)

    def _declare(self, predicate: Predicate) -> Predicate:
        self.predicates[predicate] = None
        return predicate

    def owns(self, predicate: Predicate) -> bool:
        if is_sort_test(predicate):
            return predicate is sort_test(predicate.sort)
        primitive = predicate.primitive
        return predicate in self.predicates or (
            primitive is not None and predicate is computing(primitive, predicate.inputs)
        )

    def inclusion(self, left: str, right: str) -> Statement:
        """Every result of one semantics is a result of another."""
        program = self.language.program
        assert program is not None
        names = [*(self.var(v.sort, v.name) for v in program.inputs), self.var(None, "result")]
        premise, conclusion = (self._root(self.program.relations[n])(*names) for n in (left, right))
        return Statement(f"{left} within {right}", tuple(names), (premise,), ((conclusion,),))

    def statements(self, claim: Property) -> list[Statement]:
        """One for each way in which the premises may hold."""
        size, found = len(claim.variables), []
        sides = [
            self.program.relation_of(Rule(claim.name, claim.variables, goals, claim.span), size)
            for goals in (claim.premises, claim.conclusion)
        ]
        marker = Predicate(claim.name, size, size)
        for side in sides:
            self._require_pure(side)
        if not sides[0].clauses:
            raise Refused("its premises never hold")
        any_order = self.has_binders and any(map(sees_names, sides))
        for premises in self._rules(marker, sides[0].clauses[0], None, any_order):
            alternatives = []
            for each in (r for c in sides[1].clauses for r in self._rules(marker, c, size)):
                pairs = list(zip(each.head.args, premises.head.args, strict=True))
                given = {name: value for name, value in pairs if isinstance(name, Var)}
                tests = [
                    sort_test(n.sort)(v, TRUE) for n, v in given.items() if not has_sort(v, n.sort)
                ]
                tests += [SAME(*pair) for pair in pairs if isinstance(pair[0], App)]
                alternatives.append(
                    tuple([terms.instance(a, given) for a in (*each.premises, *tests)])
                )
            found.append(
                Statement(claim.name, premises.variables, premises.premises, tuple(alternatives))
            )
        return found

    def _root(self, relation: Relation) -> Predicate:
        self._require_pure(relation)
        return self.predicate(relation)

    def _require_pure(self, root: Relation) -> None:
        """Python code need not give one result twice, and a frame is no case of its sort.

        So neither may be in reach, even of a predicate of which nothing else is known.
        """

        def used(relation: Relation) -> list[Relation]:
            made = [con for clause in relation.clauses for con in termination.closures(clause)]
            return termination.callees(relation) + [
                self.program.relations[c.function] for c in made
            ]

        for relation in reach([root], used):
            goals = [goal for clause in relation.clauses for goal in clause.body]
            own = [goal.primitive for goal in goals if isinstance(goal, Compute)]
            impure = [
                p.name
                for p in own
                if not (
                    p.is_pure or isinstance(p, SubSearch) or p is primitives.PRIMITIVES.get(p.name)
                )
            ]
            if relation.foreign or impure:
                name = source.plain(next(iter(impure), relation.name))
                raise Refused(f"`{name}` is computed by Python code")
            if any(map(contexts.is_kept_by, relation.clauses)):
                raise Refused(f"in `{source.plain(relation.name)}`, a context is kept as a value")

    def predicate(self, relation: Relation) -> Predicate:
        if relation is self.program.apply:
            return self.apply
        if relation not in self._made:
            made = Predicate(relation.name, relation.arity, relation.inputs, relation=relation)
            self._made[relation] = self._declare(made)
            try:
                found = [r for c in relation.clauses for r in self._rules(made, c, made.inputs)]
                made.cases = made.rules = found
            except Refused as refusal:
                made.obstacle = f"in `{source.plain(relation.name)}`, {refusal}"
        return self._made[relation]

    def _rules(
        self, own: Predicate, clause: Clause, inputs: int | None, any_order: bool = False
    ) -> Iterator[Statement]:
        clause = spelling.without_idle_renaming(clause, own.arity if inputs is None else inputs)
        names = self._variables(clause)
        head = own(*[self._term(arg, names) for arg in clause.head])
        for body in self._bodies(clause, names):
            plugs = [atom for atom in body if is_plug(atom)]
            rest = [a for a in (head, *body) if not (a.op is EQUAL and App(HOLE.con) in a.args)]
            seen = terms.variables(*[a for a in rest if a not in plugs])
            seen |= terms.variables(*[arg for plug in plugs for arg in plug.args[::2]])
            if any(isinstance(plug.args[1], App) or plug.args[1] in seen for plug in plugs):
                raise Refused("a context is kept as a value")
            if len({plug.args[1] for plug in plugs}) < len({(p.op, p.args[1]) for p in plugs}):
                raise Refused("a context has two sorts")
            parts = (
                spelling.exact(head, body, inputs, self.var, any_order)
                if self.has_binders
                else (head, body)
            )
            yield rule(clause.name or "", *parts)

    def _variables(self, clause: Clause) -> dict[str, Term]:
        """A context's sort is left to its `plug`."""
        plugs = [g for g in clause.body if isinstance(g, Compute) and g.primitive.name == "plug"]
        split = source.free_names(*[goal.args[0] for goal in plugs])
        found: dict[str, Term] = {}
        for name, sort in clause.sorts.items():
            is_own = name in split and any(sort is g.primitive.context for g in plugs)  # type: ignore[attr-defined]
            if sort is not None and sort.is_context and not is_own:
                raise Refused("a context is kept as a value")
            is_temporary = "#-" in name or name.startswith(("slot#", "_"))
            found[name] = self.var(
                None if is_own else sort, "" if is_temporary else source.plain(name)
            )
        return found

    def _bodies(self, clause: Clause, names: dict[str, Term]) -> list[list[App]]:
        choices = [list(self._atoms(goal, names)) for goal in clause.body]
        if reduce(lambda size, each: size * len(each), choices, 1) > _MAX_BRANCHES:
            raise Refused("it has too many alternatives")
        return [[atom for atoms in each for atom in atoms] for each in product(*choices)]

    def _term(self, term: source.Term, names: dict[str, Term]) -> Term:
        if isinstance(term, source.Name):
            return names[term.name]
        args = [self._term(child, names) for child in term.children]
        if isinstance(term, source.Const):
            found = terms.from_value(term.value)
        elif isinstance(term, source.Build):
            found = App(term.operator, tuple(args))
        else:
            return (
                terms.listed(args)
                if source.is_prim(term, "list")
                else terms.listed(args[:1], args[1])
            )
        for part in terms.subterms(found):
            if isinstance(part, App) and App(HOLE.con) in part.args:
                raise Refused("a context is kept as a value")  # it has a sort, but is no case of it
            if isinstance(part, App) and isinstance(part.op, PartialApplication):
                self._applicable(part.op)
            elif isinstance(part, App) and isinstance(con := part.op, Constructor):
                if self.constructors.get(con.name, con) is not con:
                    raise Refused(f"there are two constructors `{con.name}`")
        return found

    def _applicable(self, con: PartialApplication) -> None:
        if con not in self._closures:
            self._closures.add(con)
            *held, last, result = (self.var(None) for _ in range(con.arity + 2))
            if con.next is not None:
                self._applicable(con.next)
                made = rule("", self.apply(App(con, (*held,)), last, App(con.next, (*held, last))))
            else:
                call = self.predicate(self.program.relations[con.function])(*held, last, result)
                made = rule("", self.apply(App(con, (*held,)), last, result), [call])
            assert self.apply.cases is not None
            self.apply.rules.append(made)
            self.apply.cases.append(made)

    def _atoms(self, goal: Goal, names: dict[str, Term]) -> Iterator[list[App]]:
        """The atoms of a goal, or of each side if it is an `or`."""
        args = [self._term(arg, names) for arg in goal.args]
        if isinstance(goal, Equal):
            yield [SAME(*args)]
        elif isinstance(goal, Compute):
            yield self._computed(goal.primitive, args)
        elif goal.relation.name != "or" or goal.relation.role is not Role.HELPER:
            yield [self.predicate(goal.relation)(*args)]
        else:
            for side in goal.relation.clauses:
                own, tests = self._variables(side), []
                for name, arg in zip(side.head, args, strict=True):
                    if not isinstance(name, source.Name):
                        raise Refused("an `or` has a pattern")
                    if (sort := side.sorts[name.name]) and not has_sort(arg, sort):
                        tests.append(sort_test(sort)(arg, TRUE))
                    own[name.name] = arg
                yield from ([*body, *tests] for body in self._bodies(side, own))

    def _computed(self, primitive: primitives.Primitive, args: list[Term]) -> list[App]:
        name, (*inputs, result) = primitive.name, args
        if isinstance(primitive, SubSearch):
            if isinstance(primitive, Absent) and result == TRUE:
                return [self._absent(primitive.relation)(*inputs)]
            return [self._searching(primitive, len(inputs))(*args)]
        if isinstance(primitive, primitives.SortTest):
            return [sort_test(primitive.sort)(*args)]
        if isinstance(primitive, primitives.Plug):
            if not all(
                has_sort(inputs[1], sort) for sort in contexts.item_sorts(primitive.context)
            ):
                raise Refused("what is plugged into a list may not fit it")
            return [self.contexts.plug(primitive.context)(result, *inputs)]
        if name == "!=":
            if result in (TRUE, FALSE):
                return [EQUAL(*inputs, FALSE if result == TRUE else TRUE)]
            return [EQUAL(*inputs, truth := self.var(sorts.BOOL)), NOT(truth, result)]
        if name in ("==", "not"):
            return [(EQUAL if name == "==" else NOT)(*args)]
        try:
            if isinstance(primitive, primitives.Substitution):
                return [self._substitution(primitive, *args)]
            if primitive is APART:
                return [self._apart(*inputs, result=result)]
        except Refused:
            pass  # it is still a function of its operands
        return [computing(primitive, len(inputs))(*args)]

    def _namespace(self, spaces: frozenset[str]) -> Names:
        space = min(spaces, default="")
        if len(spaces) != 1 or space not in self.language.signature.sorts:
            raise Refused("it has several namespaces")
        if space not in self.names:
            self.names[space] = Names(space, self.language.signature.sorts[space], self._declare)
        return self.names[space]

    def _substitution(self, primitive: primitives.Substitution, *args: Term) -> App:
        names = self._namespace(primitive.namespaces)
        if primitive.classify(names.sample) != names.space:
            raise Refused("it substitutes in another namespace")
        one, keys, values = names.substitution(primitive), _items(args[1]), _items(args[2])
        if keys and values and len(keys) == len(values):
            return names.simultaneous(len(keys))(args[0], *keys, *values, args[3])
        return one(*args)

    def _apart(self, node: Term, *others: Term, result: Term) -> App:
        strings = [other for other in others if other != node]
        if isinstance(node, Var) or not isinstance(con := node.op, Constructor) or not con.binders:
            raise Refused("it is no binder")
        if not all(has_sort(other, STR) for other in strings):
            raise Refused("it renames a binder apart from another term")
        names = self._namespace(con.binders[0].namespaces)
        return names.apart(con, len(strings), node in others)(node, *strings, result)

    def _absent(self, relation: Relation) -> Predicate:
        if (key := ("not", relation)) not in self._made:
            names = tuple([self.var(None) for _ in range(relation.arity)])
            made = self._made[key] = self._declare(Predicate("not", len(names), len(names)))
            inner, ends = self.predicate(relation), self._termination.ends(relation)
            made.gives = Statement("not", names, (inner(*names),), ())
            made.needs = made.gives
            if ends:
                made.opposite = inner
            else:
                made.needs = Statement("not", names, (self._may_not_fail(relation)(*names),), ())
        return self._made[key]

    def _may_not_fail(self, relation: Relation) -> Predicate:
        """Holds at least of the inputs for which a search finds something, or does not end."""
        name = source.plain(relation.name)
        made = Predicate(f"{name} may not fail", relation.inputs, relation.inputs)
        if (key := ("may not fail", relation)) in self._made:
            return self._made[key]
        self._declare(made).obstacle = f"it needs to know that `{name}` ends"
        if relation in self._cutting or not self._termination.has_all_clauses(relation):
            return made
        self._cutting.append(relation)
        cases = []
        try:
            for clause in relation.clauses:
                kept, last = self._termination.before_any_loop(clause, relation.inputs)
                if kept is None:
                    raise Refused("its sorts clash")
                for each in self._rules(Predicate(name, len(kept.head), 0), kept, made.inputs):
                    own, more = each.head.args[: made.inputs], each.head.args[made.inputs :]
                    rest = [self._may_not_fail(last.relation)(*more)] if last else []
                    cases.append(rule(clause.name or "", made(*own), [*each.premises, *rest]))
            made.cases = cases
        except Refused:
            pass
        self._made[key] = made
        self._cutting.pop()
        return made

    def _searching(self, primitive: SubSearch, inputs: int) -> Predicate:
        """A comprehension is only a function. A guard gives its solution if it has just one."""
        if primitive not in self._made:
            made = Predicate(primitive.name, inputs + 1, inputs)
            self._made[primitive], relation = self._declare(made), primitive.relation
            if not isinstance(primitive, First):
                made.is_functional, made.obstacle = True, "it uses a comprehension"
                return made
            names = [self.var(None) for _ in range(relation.arity)]
            head = made(
                *names[:inputs], App(tuple_constructor(len(names) - inputs), (*names[inputs:],))
            )
            inner, others = self.predicate(relation), [self.var(None) for _ in names[inputs:]]
            made.cases = [rule("", head, [inner(*names)])]
            if self._termination.ends(relation):
                alike = tuple(map(SAME, others, names[inputs:]))
                only = self._declare(Predicate("only", len(names), len(names)))
                only.needs = Statement(
                    "only", (*names, *others), (inner(*names[:inputs], *others),), (alike,)
                )
                made.rules = [rule("", head, [inner(*names), only(*names)])]
        return self._made[primitive]

    def complete(self, claims: Sequence[Statement]) -> None:
        """Notes which predicates are functions, and the sorts of what each gives."""
        functions = [r for r in self.program.relations.values() if r.role is Role.FUNCTION]
        functions += [self.program.relations[con.function] for con in self._closures]  # or meanings
        own = [p for p in self.predicates if p.relation and p is not self.apply]
        guards = {key.relation: p for key, p in self._made.items() if isinstance(key, First)}
        roots = [*functions, *guards, *(p.relation for p in own if p.relation)]
        ground = termination.grounding(roots)
        self.apply.is_functional = all(r.evaluate and r in ground for r in functions) and not any(
            _may_hold_function(name.sort) for claim in claims for name in _given(claim, ground)
        )
        if not self.apply.is_functional:
            ground = termination.grounding(roots, [self.program.apply])
        for guard, predicate in guards.items():
            predicate.is_functional = guard in ground
        for predicate in own:
            if (relation := predicate.relation) and relation.role is Role.FUNCTION:
                applies = self.program.apply in reach([relation], termination.callees)
                predicate.is_functional = bool(relation.evaluate and relation in ground) and (
                    self.apply.is_functional or not applies
                )
        giving = [p for p in reversed(own) if p.cases is not None and p.inputs < p.arity]
        result_sorts.infer(giving, self.sorts, self.has_binders)


def _given(claim: Statement, ground: Container[Relation]) -> Iterator[Var]:
    """The variables that may have any value of their sorts, since no premise computes them."""
    computed: set[Var] = set()
    for atom in claim.premises:
        own = predicate_of(atom)
        count = own.inputs if own.relation is None or own.relation in ground else own.arity
        yield from terms.variables(*atom.args[:count]).keys() - computed
        computed |= terms.variables(*atom.args).keys()


def _may_hold_function(sort: Sort | None) -> bool:
    return sort is None or any(
        inner is None or Arrow in map(type, inner.shapes) for inner in sort.nested
    )


def _items(term: Term) -> list[Term] | None:
    """Those of a list that is written out."""
    items = []
    while isinstance(term, App) and term.op is terms.CONS:
        items.append(term.args[0])
        term = term.args[1]
    return items if term == terms.NIL else None
