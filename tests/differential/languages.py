"""A whole random language: its syntax, its helpers, and semantics in several styles."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto
from random import Random

from tests.differential import helpers, inference, plans
from tests.differential.expressions import ARITHMETIC, GRAMMAR, NAMES, Scope, Writer
from tests.differential.plans import Branch, Done, Either, Evaluate, Plan, Plans, Require
from tests.differential.spec import Block, Clause, Spec
from tests.differential.syntax import BINDING, PATTERN_SYNTAX, PLAIN, Construct

_HEADER = """\
language Random
domains
  Int n
  Bool t
  Id x
  Ints ns = List[Int]
  IntSet zs = Set[Int]
  Ids xs = List[Id]
  Terms es = List[Term]
  Bindings bs = List[Binding]
  State s = Map[Id, {stored}]
  Value v = {values}
  Values vs = List[Value]
syntax
{patterns}
  Term e ::= n | x
    | {productions}
program e given s = {{}}, t = false, e_other = 0"""
_NAMES_OF_PATTERNS = """\
function names
  names x = [x]
  names (Both(p1, p2)) = names p1 ++ names p2
  names (Field(x, p)) = names p
  names (Be(p, e)) = names p
  names [] = []
  names (first :: rest) = names first ++ names rest
function copies
  copies [] e = []
  copies (x :: xs) e = e :: copies xs e"""
_SHOWS_NAMES = re.compile(r"keys|fresh|str|free|@Id")
_CHANGES = [(" + ", " - "), (" <= ", " < "), (" < ", " <= "), (" and ", " or "), ("1)", "2)")]
_SHARE_OF_FORMS = 0.6  # each spec leaves out the rest, so that rare mixtures come up


class Family(Enum):
    PROVABLE = auto()  # only what the prover understands
    FIRST_ORDER = auto()
    SUBSTITUTING = auto()  # binders, whose names the rules avoid looking at
    DYNAMIC = auto()  # binders, whose names go into the state


@dataclass(frozen=True)
class Language:
    """`rivals` are pairs of semantics for the prover: equal ones, and ones that nearly are."""

    spec: Spec
    constructs: Sequence[Construct]
    rivals: Sequence[tuple[str, str]]


@dataclass(frozen=True)
class _Opened:
    """A pattern for a construct's nodes, with what a rule may use of it."""

    construct: Construct
    args: Sequence[str]
    scope: Scope

    @property
    def node(self) -> str:
        return self.construct.node(self.args)

    @property
    def terms(self) -> list[int]:
        return [index for index, root in enumerate(self.construct.slots) if root == "e"]

    def having(self, changes: dict[int, str]) -> list[str]:
        return [changes.get(index, arg) for index, arg in enumerate(self.args)]


def generate(random: Random) -> Language:
    return _Author(random, random.choice(list(Family))).language()


def bare(
    constructs: Sequence[Construct], inert: Sequence[Construct] = (), stored: str = "Int"
) -> Spec:
    """Domains and syntax alone. The `inert` constructs are values, and states hold `stored`."""
    header = _HEADER.format(
        stored=stored,
        values=" | ".join(["Int", *[each.quote(each.slots) for each in inert]]),
        patterns=PATTERN_SYNTAX,
        productions="\n    | ".join(each.production() for each in constructs),
    )
    return Spec(header, [])


class _Author:
    """Makes the choices for one language."""

    def __init__(self, random: Random, family: Family) -> None:
        self.random, self.family = random, family
        self.has_binders = family in (Family.SUBSTITUTING, Family.DYNAMIC)
        self.writer = Writer(random, self._grammar())
        self.chance = self.writer.chance
        shapes = [(slots, []) for slots in random.sample(PLAIN, random.randint(2, 4))]
        if self.has_binders:
            shapes = [*shapes[:2], random.choice(BINDING[:2]), *random.sample(BINDING, 2)]
        self.constructs = [Construct(f"Op{i}", *shape) for i, shape in enumerate(shapes)]
        # Those whose nodes are values, as abstractions are.
        self.inert = [c for c in self.constructs if c.binders and self.chance(0.3)]

    def _grammar(self) -> dict[str, list[str]]:
        grammar = ARITHMETIC if self.family is Family.PROVABLE else GRAMMAR
        is_blind = self.family is Family.SUBSTITUTING
        return {
            kind: [
                template
                for index, template in enumerate(templates)
                if index == 0 or self.random.random() < _SHARE_OF_FORMS
                if not (is_blind and _SHOWS_NAMES.search(template))
            ]
            for kind, templates in grammar.items()
        }

    def language(self) -> Language:
        writer, blocks, rivals = self.writer, self._helpers(), []
        cases = self._plans()
        if self.family is Family.PROVABLE:
            blocks += [*plans.big_step(cases), *plans.equations(writer, cases, "equal")]
            blocks += self._changed(plans.equations(writer, cases, "changed"))
            rivals = [("natural", "equal"), (self.random.choice(["natural", "equal"]), "changed")]
        else:
            styles = [
                lambda: plans.big_step(cases),
                lambda: plans.equations(writer, cases, "denoted"),
                lambda: plans.machine(writer, cases),
                self._small_step,
                self._comparison if self.has_binders else self._attributes,
                self._rewriting if self.has_binders else self._goals,
            ]
            blocks += [block for style in self.random.sample(styles, 3) for block in style()]
            if self.chance(0.4):
                blocks += inference.typing(self.random, self.constructs)
        stored = "Term" if self.family is Family.DYNAMIC else "Int"
        spec = replace(bare(self.constructs, self.inert, stored), blocks=blocks)
        return Language(spec, self.constructs, rivals)

    def _helpers(self) -> list[Block]:
        if self.family is Family.PROVABLE:
            return [helpers.by_cases(self.writer, ("Int", "Bool", "State"))]
        makers = [helpers.by_cases, helpers.relation, helpers.first_solution]
        if self.family is not Family.SUBSTITUTING:
            makers.append(helpers.fold)
        chosen = self.random.choices(makers, k=self.random.randint(1, 4))
        blocks = [make(self.writer) for make in chosen]
        return [Block(_NAMES_OF_PATTERNS), *blocks] if self.has_binders else blocks

    def _changed(self, blocks: list[Block]) -> list[Block]:
        """The same equations, but for one operator or constant."""
        *others, function, meaning = blocks
        clauses = list(function.clauses)
        places = [
            (index, f"{clause.head[: found.start()]}{new}{clause.head[found.end() :]}")
            for index, clause in enumerate(clauses)
            for old, new in _CHANGES
            for found in re.finditer(rf"(?<!\w(?=\d)){re.escape(old)}", clause.head)
        ]
        if places:
            index, head = self.random.choice(places)
            clauses[index] = Clause(head)
        return [*others, replace(function, clauses=clauses), meaning]

    def _open(self, construct: Construct, scope: Scope, values: Sequence[int] = ()) -> _Opened:
        """The slots `values` match only values."""
        roots = [
            self.random.choice("nnv") if index in values else root
            for index, root in enumerate(construct.slots)
        ]
        args = [self.writer.fresh(root) for root in roots]
        for index, arg in enumerate(args):
            is_bound = construct.is_binder(index) or construct.binders_of(index)
            if not is_bound or self.family is Family.DYNAMIC:
                scope = scope.plus(arg)
        return _Opened(construct, args, scope)

    def _enter(self, opened: _Opened, slot: int, scope: Scope, state: str) -> tuple[str, str]:
        """A subterm and a state in which to run it, with a value for each name that it binds."""
        term = opened.args[slot]
        for source in reversed(opened.construct.binders_of(slot)):
            binder, value = opened.args[source], self.writer.expression("Term", scope, 1)
            if opened.construct.slots[source] != "x":
                term = f"{term}[names {binder} := copies (names {binder}) {value}]"
            elif self.family is Family.DYNAMIC and self.chance(0.8):
                state = f"{state}[{binder} := {value}]"
            else:
                term = f"{term}[{binder} := {value}]"
        return term, state

    def _plans(self) -> Plans:
        writer, outer = self.writer, Scope().plus("t0", "s0")
        lookup = self.random.choice(["s0[x0]", "(if has s0 x0 then s0[x0] else 1)"])
        cases: list[tuple[str, Plan]] = [("n0", Done("n0", "s0")), ("x0", Done(lookup, "s0"))]
        if self.family is Family.DYNAMIC and self.chance(0.5):  # a stored term is a procedure
            cases[1] = "x0", Evaluate(lookup, "s0[x0 := 2]", "e0", "s00", Done("e0", "s00"))
        for construct in self.constructs:
            opened = self._open(construct, outer)
            node, waiting = opened.node, [(opened, slot) for slot in opened.terms]
            if construct in self.inert:
                cases.append((node, Done(node, "s0")))
            elif construct.slots == ("es",):
                first, rest, after = writer.fresh("e"), writer.fresh("es"), writer.fresh("s")
                pair = _Opened(Construct("", ("e",)), [construct.node([rest])], outer)
                then = self._plan([(pair, 0)], outer.plus("n0", after), after)
                cases.append((construct.node(["[]"]), self._plan([], outer, "s0")))
                head = construct.node([f"{first} :: {rest}"])
                cases.append((head, Evaluate(first, "s0", "n0", after, then)))
            elif waiting and not construct.binders and self.chance(0.2):
                body = opened.args[opened.terms[-1]]
                cases.append((node, plans.loop(writer, node, body, opened.scope)))
            else:
                if self.chance(0.2):
                    self.random.shuffle(waiting)
                if self.chance(0.15):  # as a function's body is, a subterm is run from two places
                    waiting += waiting[-1:]
                cases.append((node, self._plan(waiting, opened.scope, "s0")))
        return cases

    def _plan(
        self, waiting: list[tuple[_Opened, int]], scope: Scope, state: str, forks: bool = True
    ) -> Plan:
        """Runs the subterms that are `waiting`, with tests and choices if it `forks`."""
        writer, is_provable = self.writer, self.family is Family.PROVABLE
        if forks and self.chance(0.3):
            first, second = (self._plan(w, scope, state, False) for w in (waiting, waiting[1:]))
            if not is_provable and self.chance(0.3):
                return Either(first, second)
            return Branch(writer.expression("Bool", scope), first, second)
        if forks and self.chance(0.2):
            goal, bound = writer.goal(scope)
            return Require(goal, bound, self._plan(waiting, scope.plus(*bound), state))
        if self.chance(0.25):
            state = writer.expression("State", scope, 1)
        if not waiting:
            kind = "Term" if self.has_binders and self.chance(0.4) else "Int"
            return Done(writer.expression(kind, scope), state)
        term, start = self._enter(*waiting[0], scope, state)
        after, rest = writer.fresh("s"), waiting[1:]
        handler = self._plan(rest, scope, state, False) if forks and self.chance(0.2) else None
        if self.inert and forks and self.chance(0.25):
            callee = self._open(self.random.choice(self.inert), scope)
            pattern, scope = callee.node, callee.scope
            rest = [*rest, (callee, callee.terms[-1])]
        else:
            pattern = writer.fresh(self.random.choice("nve") if self.has_binders else "n")
            scope = scope.plus(pattern)
        then = self._plan(rest, scope.plus(after), after, forks and not handler)
        return Evaluate(term, start, pattern, after, then, handler)

    def _small_step(self) -> list[Block]:
        """Contractions, under congruence rules or in contexts, left to right or in any order."""
        writer, outer = self.writer, Scope().plus("t0", "s0")
        has_contexts, is_ordered = self.chance(0.5), self.chance(0.75)
        arrow = "->>" if has_contexts and self.chance(0.5) else "-->"
        is_plugged = has_contexts and arrow == "-->"
        redexes, congruences, frames = [("x0", "s0[x0]", "s0", [])], [], ["hole"]
        for construct in [each for each in self.constructs if each not in self.inert]:
            opened = self._open(construct, outer)
            strict = [i for i in opened.terms if not construct.binders_of(i) and self.chance(0.8)]
            for slot in strict:
                before = [i for i in strict if i < slot and is_ordered]
                frame = {slot: "E", **dict.fromkeys(before, "v")}
                frames.append(construct.quote([frame.get(*s) for s in enumerate(construct.slots)]))
                here = self._open(construct, outer, before)
                there = construct.node(here.having({slot: "e0"}))
                premise = f"t0 |- ({here.args[slot]}, s0) --> (e0, s')"
                congruences.append(Clause(f"t0 |- ({here.node}, s0) --> ({there}, s')", [premise]))
            if construct.slots == ("es",) and has_contexts and self.chance(0.8):
                frames.append(construct.quote([f"{'vs' if is_ordered else 'es'}; E; es"]))
                redexes.append((construct.node(["vs0"]), "len vs0", "s0", []))
                continue
            if strict and has_contexts and self.chance(0.25):  # it catches a name from any depth
                inner = opened.args[strict[0]]
                name = f'"{NAMES[0]}"'
                redexes[0] = ("x0", "s0[x0]", "s0", [f"x0 != {name}"])
                redexes.append((opened.node, "7", "s0", [f"{inner} = E0[x0]", f"x0 == {name}"]))
            if strict and self.chance(0.2):  # a handler for a subterm that is stuck
                inner = opened.args[strict[0]]
                stuck = [f"not {inner} is Value", f"not t0 |- ({inner}, s0) --> (_, _)"]
                redexes.append((opened.node, writer.expression("Int", outer), "s0", stuck))
            redexes += self._contractions(self._open(construct, outer, strict))
        rules = []
        for left, right, state, goals in redexes:
            if is_plugged:  # now and then a rule drops its context, or looks at it
                kept = self.random.choices(
                    [f"E[{right}]", right, "E[if E[0] == 0 then 1 else 2]"], [8, 1, 1]
                )
                left, right = f"E[{left}]", kept[0]
            rules.append(Clause(f"t0 |- ({left}, s0) {arrow} ({right}, {state})", goals))
        blocks = [Block(f"domains\n  Context E = {' | '.join(frames)}")] if has_contexts else []
        if arrow != "-->":
            blocks.append(Block("judgment contract: t |- (e, s) ->> (e', s')", rules, True))
            rules = [Clause("t |- (E[e], s) --> (E[e'], s')", ["t |- (e, s) ->> (e', s')"])]
            if "-->" not in str(blocks[-1]) and self.chance(0.5):
                return [*blocks, *self._queue()]
        if not has_contexts:
            rules += congruences
        closure = self.random.choice(["-->!", "-->!", "-->!", "-->*"])
        return [
            *blocks,
            Block("judgment step: t |- (e, s) --> (e', s')", rules, commutes=True),
            Block(f"semantics reduced = (e', s') when t |- (e, s) {closure} (e', s')"),
        ]

    def _queue(self) -> list[Block]:
        """Contractions in the first of a list of terms, beside rules that take that term whole."""
        rules = [
            Clause("t |- (E[e] :: es, s) --> (E[e'] :: es, s')", ["t |- (e, s) ->> (e', s')"]),
            Clause("t |- (n :: e :: es, s) --> (e :: es, s)"),
        ]
        if self.chance(0.5):
            construct = self.random.choice(self.constructs)
            terms = [index for index, root in enumerate(construct.slots) if root == "e"]
            whole = self._open(construct, Scope(), terms[: self.random.randint(0, 2)]).node
            rules.append(Clause(f"t |- ({whole} :: es, s) --> (es, s)"))
        return [
            Block("judgment step: t |- (es, s) --> (es', s')", rules, commutes=True),
            Block("semantics reduced = (es', s') when t |- ([e, e_other], s) -->! (es', s')"),
        ]

    def _contractions(self, opened: _Opened) -> list[tuple[str, str, str, list[str]]]:
        writer, found = self.writer, []
        test = writer.expression("Bool", opened.scope)
        for guard in self.random.choice([[[]], [[]], [[test], [f"not {test}"]], [[test], []]]):
            goals, scope = writer.goals(opened.scope, 1 if self.chance(0.5) else 0)
            right, state = writer.expression("Int", scope), writer.expression("State", scope, 1)
            if opened.terms and self.chance(0.6):
                right, state = self._enter(opened, self.random.choice(opened.terms), scope, state)
            elif guard and self.chance(0.15):  # it stays, and goes round among a few states
                right, state = opened.node, writer.fill("s0[@Id := @Int % 3]", scope)[0]
            found.append((opened.node, right, state, [*guard, *goals]))
        return found

    def _attributes(self) -> list[Block]:
        """An attribute grammar in which each production visits its children in a random order."""
        writer, cases = self.writer, []
        outer = Scope((("State", "e.env"), ("Bool", "e.flag")))
        leaves = [_Opened(Construct("", ()), [], outer.plus(name)) for name in ("n0", "x0")]
        nodes = [self._open(construct, outer) for construct in self.constructs]
        heads = ["[[n0]]", "[[x0]]", *[opened.node for opened in nodes]]
        for head, opened in zip(heads, [*leaves, *nodes], strict=True):
            scope, lines = opened.scope, [f"e = {head}"]
            children = [arg for arg in opened.args if arg.startswith("e")]
            for child in self.random.sample(children, len(children)):
                for attribute, kind in (("env", "State"), ("flag", "Bool")):
                    if self.chance(0.5):
                        lines.append(f"{child}.{attribute} = {writer.expression(kind, scope, 1)}")
                scope = scope.plus_atom("Ints" if child[1] == "s" else "Int", f"{child}.value")
            lines.append(f"e.value = {writer.expression('Int', scope)}")
            if self.chance(0.1):
                lines.append(f"when {writer.expression('Bool', scope)}")
            cases.append(Clause("\n    ".join(lines)))
        declared = ["inherited env : Term", "inherited flag : Term", "synthesized value : Term"]
        return [
            Block("\n  ".join(["attributes", *declared]), cases),
            Block("semantics attributed = e.value when e.env = s, e.flag = t"),
        ]

    def _goals(self) -> list[Block]:
        """A judgment that is only a run of random goals."""
        start = Scope().plus("e0", "t0", "s0").plus_atom("Int", 's0["a"]')
        rules = []
        for _ in range(2):
            goals, scope = self.writer.goals(start, 4)
            rules.append(Clause(self.writer.fill("(e0, s0, t0) >> @Int", scope, 2)[0], goals))
        return [
            Block("judgment solve: (e, s, t) >> n", rules, commutes=True),
            Block("view solved = n when (e, s, t) >> n"),
        ]

    def _comparison(self) -> list[Block]:
        """A relation between two terms, as subtyping is, with one name under two binders."""
        test = self.writer.expression("Bool", Scope().plus("n0", "n00"))
        rules = [Clause("x0 <: x0"), Clause("n0 <: n00", [f"(n0 == n00 or {test})"])]
        if self.chance(0.3):
            rules.append(Clause("0 <: e0"))
        for construct in self.constructs:
            left = self._open(construct, Scope())
            others = {slot: self.writer.fresh("e") for slot in left.terms}
            forms = ["{0} <: {1}", "{0} <: {1}", "{1} <: {0}", "{0} == {1}"]
            goals = [self.random.choice(forms).format(left.args[i], e) for i, e in others.items()]
            rules.append(Clause(f"{left.node} <: {construct.node(left.having(others))}", goals))
        return [
            Block("judgment below: e <: e'", rules, commutes=True),
            Block("view compared = true when e <: e_other"),
        ]

    def _rewriting(self) -> list[Block]:
        """A translation that goes under binders, and sometimes removes or renames one."""
        writer = self.writer
        rules = [Clause("x0 ==> x0"), Clause(writer.fill("n0 ==> @Int", Scope().plus("n0"))[0])]
        for construct in self.constructs:
            left = self._open(construct, Scope())
            new = {slot: writer.fresh("e") for slot in left.terms}
            goals = [f"{left.args[slot]} ==> {term}" for slot, term in new.items()]
            right = _Opened(construct, left.having(new), left.scope)
            rules.append(Clause(f"{left.node} ==> {right.node}", goals))
            if left.terms and self.chance(0.5):
                term = self._enter(right, left.terms[-1], left.scope, "")[0]
                rules.append(Clause(f"{left.node} ==> {term}", goals))
            if construct.binders and construct.slots == ("x", "e") and self.chance(0.4):
                (name, body), renamed = left.args, construct.node(["x0", "e0"])
                goals = [f"x0 = fresh {left.node}", f"{body}[{name} := x0] ==> e0"]
                rules.append(Clause(f"{left.node} ==> {renamed}", goals))
        return [
            Block("judgment rewrite: e ==> e'", rules, commutes=True),
            Block("view rewritten = e' when e ==> e'"),
        ]
