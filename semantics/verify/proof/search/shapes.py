"""What the rules of a predicate look like, as far as that guides the search."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import cache

from grammars.support import budget
from grammars.support.graphs import descendants
from grammars.terms.configurations import Configuration
from grammars.terms.trees import Constructor, Kind
from lambda_machine.core import sorts
from lambda_machine.core.sorts import ANY_LIST, BOOL, INT, STR, Built, Exactly, Sort
from semantics.verify.proof.kernel import terms
from semantics.verify.proof.kernel.inference import cannot_match
from semantics.verify.proof.kernel.statements import (
    Conjunction,
    Predicate,
    Statement,
    is_plug,
    predicate_of,
)
from semantics.verify.proof.kernel.terms import App, Term, Var, has_sort
from semantics.verify.proof.kernel.theory import Theory

_RULES_A_STEP = 4  # that a quick look can rule out in the time of one step of a budget
_DEEPEST_VALUE = 4  # that is made up for a variable which nothing constrains


def inputs(atom: App) -> tuple[Term, ...]:
    return atom.args[: predicate_of(atom).inputs]


def outputs(atom: App) -> tuple[Term, ...]:
    return atom.args[predicate_of(atom).inputs :]


def is_record(term: Term) -> bool:
    """Whether it is a tuple or a configuration, which only holds its parts together."""
    op = term.op if isinstance(term, App) else None
    return isinstance(op, Configuration) or (isinstance(op, Constructor) and op.kind is Kind.TUPLE)


def callees(predicate: Predicate) -> list[Predicate]:
    return [predicate_of(atom) for case in predicate.cases or () for atom in case.premises]


def well_sorted(atoms: Iterable[Term]) -> dict[Var, Term]:
    """Narrower variables for those that stand in slots which ask more of them."""
    needed: dict[Var, Sort | None] = {}
    for term in terms.subterms(*atoms):
        if isinstance(term, App) and (term.op is terms.CONS or isinstance(term.op, Constructor)):
            slots = term.op.slots if isinstance(term.op, Constructor) else (None, ANY_LIST)
            for arg, slot in zip(term.args, slots, strict=True):
                if isinstance(arg, Var) and slot and not has_sort(arg, slot):
                    needed[arg] = slot.meet(needed.get(arg, arg.sort))
    return {name: name._replace(sort=sort) for name, sort in needed.items() if sort}


def statement(
    name: str,
    premises: Sequence[App],
    alternatives: Sequence[Sequence[App]],
    measure: Sequence[int | Var] = (),
    more: Iterable[Term] = (),
    is_bounded: bool = False,
) -> Statement:
    """For all the variables of the premises and of `more`."""
    narrowed = well_sorted([*premises, *(atom for each in alternatives for atom in each)])

    def atoms(each: Sequence[App]) -> Conjunction:
        return tuple([terms.instance(atom, narrowed) for atom in each])

    names = terms.variables(*[terms.substitute(each, narrowed) for each in (*more, *premises)])
    sizes = [
        m._replace(sort=n.sort)
        if isinstance(m, Var) and isinstance(n := narrowed.get(m), Var)
        else m
        for m in measure
    ]
    conclusion = tuple(map(atoms, alternatives))
    return Statement(name, tuple(names), atoms(premises), conclusion, tuple(sizes), is_bounded)


def inhabitant(sort: Sort | None, depth: int = _DEEPEST_VALUE) -> Term | None:
    """Some value of a sort."""
    for value in (App(0), terms.TRUE, terms.NIL, terms.EMPTY, App("x")):
        if has_sort(value, sort):
            return value
    shapes = sort.shapes if sort and depth else ()
    for shape in sorted(shapes, key=lambda each: len(each.inner())):
        if type(shape) is Exactly:
            return App(shape.value)
        if type(shape) is Built:
            parts = [part for slot in shape.slots if (part := inhabitant(slot, depth - 1))]
            if len(parts) == len(shape.slots):
                return App(shape.con, tuple(parts))
    return None


class Shapes:
    """Answers about one theory, each found once."""

    def __init__(self, theory: Theory) -> None:
        self.theory, self.pool = theory, theory.sorts
        self.steps: dict[Predicate, Predicate] = {}  # for the closures that the search defines
        self.below = cache(lambda predicate: descendants(predicate, callees))
        self.candidates = cache(self._candidates)
        self.demands = cache(self._demands)
        self._by_roots = cache(self._rules_by_roots)
        self.key = cache(self._key)
        self.is_runner = cache(self._is_runner)

    def is_recursive(self, predicate: Predicate) -> bool:
        """Whether it calls itself, or may do so through a function that it gives."""
        if predicate is self.theory.apply or predicate in self.below(predicate):
            return True
        gives_function = any(sort and sort.within(terms.FUNCTION) for sort in predicate.sorts[-1:])
        return gives_function and predicate in self.below(self.theory.apply)

    def obstacle(self, atoms: Iterable[App], of_denials: bool = True) -> str:
        """Why something that these atoms rest on is not understood, if anything."""
        found = [predicate_of(atom) for atom in atoms]
        for own in found:
            meaning = own.needs if of_denials else own.gives
            searched = meaning.premises if meaning else ()
            found += [
                p
                for p in dict.fromkeys([*callees(own), *map(predicate_of, searched)])
                if p not in found
            ]
        return next((own.obstacle for own in found if own.obstacle), "")

    def denies_itself(self, predicate: Predicate) -> bool:
        denied = [own.opposite for own in self.below(predicate) if own.opposite is not None]
        return any(predicate in self.below(each) for each in denied)

    def step_of(self, predicate: Predicate) -> Predicate | None:
        closure = predicate.relation and predicate.relation.closure
        return self.theory.predicate(closure.step) if closure else self.steps.get(predicate)

    def _is_runner(self, predicate: Predicate) -> bool:
        """Whether it only ever goes on as itself, with the same result, as a machine does."""
        calls = [
            (case, atom)
            for case in predicate.cases or ()
            for atom in case.premises
            if predicate is atom.op or predicate in self.below(predicate_of(atom))
        ]
        return (
            predicate.name != "if"
            and bool(calls)
            and all(
                outputs(atom) == outputs(case.head) and len(outputs(atom)) > 0
                for case, atom in calls
            )
        )

    def _key(self, predicate: Predicate) -> int | None:
        """The input that most rules of a recursive predicate take apart."""
        heads = [case.head.args for case in (self.step_of(predicate) or predicate).cases or ()]
        counts = [sum(isinstance(row[i], App) for row in heads) for i in range(predicate.inputs)]
        is_loop = any(counts) and predicate in self.below(predicate) and predicate.name != "if"
        return counts.index(max(counts)) if is_loop else None

    def rules(self, atom: App) -> list[Statement]:
        """Those that may give an atom."""
        roots = tuple([App(arg.op) if isinstance(arg, App) else None for arg in atom.args])
        found = self._by_roots(predicate_of(atom), roots)
        budget.current().spend(len(found) // _RULES_A_STEP)
        return [rule for rule in found if not cannot_match(rule.head, atom)]

    def _rules_by_roots(self, own: Predicate, roots: tuple[App | None, ...]) -> list[Statement]:
        return [
            rule
            for rule in own.rules
            if not any(
                root and isinstance(arg, App) and terms.roots_clash(root, arg)
                for root, arg in zip(roots, rule.head.args, strict=True)
            )
        ]

    def _candidates(self, atom: App) -> list[Statement]:
        return [
            case for case in predicate_of(atom).cases or () if not cannot_match(case.head, atom)
        ]

    def _rows(self, atom: App) -> list[tuple[Term, ...]]:
        """The patterns that its inputs may meet first, in its own rules or those of its step."""
        step, own = self.step_of(predicate_of(atom)), inputs(atom)
        if step is not None:
            free = [Var(-1, None, "")] * (step.arity - step.inputs)
            return self._rows(step(*own, *free))
        rows, seen = [], set[object]()
        for case in self.candidates(atom):
            row = inputs(case.head)
            split = next((a for a in case.premises if is_plug(a)), None)
            if split and not is_plug(atom) and split.args[0] in terms.variables(*row):
                key = split.op, *[arg for arg in row if isinstance(arg, App)]
                frames = () if key in seen else predicate_of(split).cases or ()
                seen.add(key)
                for frame in frames:
                    given = {split.args[0]: frame.head.args[0]}
                    rows.append(tuple([terms.substitute(arg, given) for arg in row]))
            else:
                rows.append(row)
        return [row for row in rows if not any(map(cannot_match, row, own))]

    def _demands(self, atom: App) -> dict[Var, set[object]]:
        """For each variable of the inputs, the forms that rules ask of it."""
        found: dict[Var, set[object]] = defaultdict(set)
        for row in self._rows(atom):
            pending = list(zip(row, inputs(atom), strict=True))
            for pattern, term in pending:
                if isinstance(term, App) and term.op is terms.APPEND:
                    term = term.args[0]
                if isinstance(term, Var) and isinstance(pattern, App):
                    found[term].add(
                        (pattern.op, *[a.op for a in pattern.args if isinstance(a, App)])
                    )
                elif isinstance(pattern, Var):
                    if isinstance(term, Var) and term.sort and not has_sort(term, pattern.sort):
                        found[term].add(pattern.sort)
                elif isinstance(term, App) and term.op is pattern.op:
                    pending += zip(pattern.args, term.args, strict=True)
        return dict(found)

    def focus(self, atom: App) -> Var | None:
        """The variable whose form would choose among the rules. With none, an atom is *ready*."""
        if is_plug(atom) and isinstance(atom.args[1], App):
            return None
        demands = self.demands(atom)
        most = max(demands, key=lambda name: len(demands[name]), default=None)
        if atom.op is self.theory.apply and isinstance(atom.args[0], Var):
            return atom.args[0]
        if most is not None and len(demands[most]) > 1:
            return most
        key = self.key(predicate_of(atom))
        name = atom.args[key] if key is not None and len(self.candidates(atom)) > 1 else None
        return name if isinstance(name, Var) else None

    def declared(self, predicate: Predicate) -> list[Sort | None]:
        """The sorts that the language gives to the arguments, in a form or a signature."""
        language, found = self.theory.language, list[Sort | None]()
        relation = (self.step_of(predicate) or predicate).relation
        name = relation.name if relation else ""
        if name in language.judgments:
            found = [slot.sort for slot in language.judgments[name].form.slots]
        elif name in language.functions:
            sort = language.functions[name].sort
            while sort and (arrow := sort.only(sorts.Arrow)) and len(found) < predicate.inputs:
                found.append(arrow.argument)
                sort = arrow.result
        for index in range(len(found), predicate.inputs):  # or what every rule's variable has
            heads = [rule.head.args[index] for rule in predicate.rules]
            own = {head.sort for head in heads if isinstance(head, Var)}
            sort = own.pop() if len(own) == 1 else None
            found.append(None if any(has_sort(head, sort) is False for head in heads) else sort)
        return [*found, *[None] * predicate.arity][: predicate.arity]

    def slot_names(self, predicate: Predicate) -> list[str]:
        relation = (self.step_of(predicate) or predicate).relation
        judgment = self.theory.language.judgments.get(relation.name if relation else "")
        return [slot.name for slot in judgment.form.slots] if judgment else [""] * predicate.arity

    def general_sort(self, term: Term, declared: Sort | None = None) -> Sort | None:
        """A sort for a variable that takes a term's place."""
        if declared is not None and has_sort(term, declared):
            return declared
        if isinstance(term, Var):
            return term.sort
        for sort in (INT, BOOL, STR, terms.FUNCTION, ANY_LIST):
            if has_sort(term, sort):
                return sort
        fitting = [sort for sort in self.pool if has_sort(term, sort)]
        if isinstance(term.op, Constructor):
            return next((a for a in fitting if all(b.within(a) for b in fitting)), None)
        return next(iter(fitting), None)

    def least_sort(self, found: Sequence[Term]) -> Sort | None:
        fitting = [sort for sort in self.pool if all(has_sort(term, sort) for term in found)]
        return next(
            (a for a in fitting if all(a.within(b) or not b.within(a) for b in fitting)), None
        )

    def is_subset(self, sort: Sort | None) -> bool:
        """Whether it has only some of the terms of a syntax sort, as values are."""
        syntax = self.theory.language.signature.grammar.by_sort
        wider = [s for s in self.pool if s.name in syntax and sort and sort.within(s)]
        return bool(wider) and not any(each.within(sort) for each in wider)

    def slots(self, atom: App) -> Iterator[tuple[Term, Sort | None]]:
        return zip(atom.args, self.declared(predicate_of(atom)), strict=True)


class Generalizer:
    """Puts variables in place of terms, one for each different term.

    It keeps tuples, configurations, and whatever holds one of the variables in `kept`.
    """

    def __init__(self, shapes: Shapes, kept: Iterable[Var] = ()) -> None:
        self.shapes, self.kept = shapes, set(kept)
        self.names: dict[Term, Term] = {}

    def fresh(self, term: Term, sort: Sort | None) -> Var:
        own = term.sort if isinstance(term, Var) and term in self.kept else None
        name = term.name if isinstance(term, Var) else ""
        return self.shapes.theory.var(own or self.shapes.general_sort(term, sort), name)

    def term(self, term: Term, sort: Sort | None) -> Term:
        if term in self.names:
            return self.names[term]
        if isinstance(term, App) and (is_record(term) or self.kept & terms.variables(term).keys()):
            slots = slots_of(term, sort)
            return terms.build(term.op, tuple(map(self.term, term.args, slots)))
        return self.names.setdefault(term, self.fresh(term, sort))

    def atom(self, atom: App) -> App:
        return App(atom.op, tuple([self.term(*each) for each in self.shapes.slots(atom)]))

    def call(self, atom: App) -> App:
        """With a new variable for each output."""
        own, theory = predicate_of(atom), self.shapes.theory
        given = [self.term(*each) for each in list(self.shapes.slots(atom))[: own.inputs]]
        known = [*own.sorts, *[None] * own.arity][own.inputs : own.arity]
        return own(*given, *map(theory.var, known))


def slots_of(term: App, sort: Sort | None) -> Sequence[Sort | None]:
    """The sorts of the parts of a term that stands where a sort is expected."""
    if isinstance(term.op, Constructor):
        own = [s for s in sort.shapes if type(s) is Built and s.con is term.op] if sort else []
        return own[0].slots if len(own) == 1 else term.op.slots
    shape = sort.only(sorts.ListOf) if sort else None
    if term.op is terms.CONS:
        return shape.element if shape else None, sort
    return [sort if term.op is terms.APPEND else None] * len(term.args)
