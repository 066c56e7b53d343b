"""The part of a derivation that a picture shows, whatever its format."""

from __future__ import annotations

from collections import Counter, deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from operator import is_
from typing import Any, Self, TypeAlias

from grammars.support.source import Span
from grammars.terms.configurations import Configuration
from grammars.terms.trees import Compound, Kind, Node, Sort, Value, Writer, has_kind, make_tuple
from lambda_machine.core.terms import Build, Term, is_implicit
from lambda_machine.core.values import TRUE
from semantics.logic.clauses import Clause, Compute, Invoke, Relation, Role
from semantics.logic.search.tracing import Condition, Derivation, Evidence, Path
from semantics.notation.language import CheckedSpec
from semantics.render.as_text import plural, value
from semantics.render.typeset.media import Medium
from semantics.render.typeset.style import Formula, Style
from semantics.render.typeset.values import Setter
from semantics.runtime import traces
from semantics.runtime.model import LoadedLanguage
from semantics.runtime.traces import Trace
from semantics.runtime.truncation import abridged, abridgement, computation_text, goal_text

ON_PAPER, IN_A_BROWSER = 100, 2000  # how many rules to show
_MAX_DEPTH = 100  # browsers nest elements only so deep
_LONG, _OFTEN = 40, 3  # in characters and in uses: a value that is worth a name
_ROOM = 200  # parts of a value that has a line to itself
_RULES_FOR_A_RESULT = 10  # at least: with fewer, its tree would say nothing
_LAST_SHOWN = 2  # of a long row of steps or premises, besides its start


Typeset: TypeAlias = Callable[[Setter], str]


class Remark(str):
    """A line of a picture that shows a value after some words."""

    words: str
    typeset: Typeset

    def __new__(cls, text: str, words: str, typeset: Typeset) -> Self:
        remark = super().__new__(cls, text)
        remark.words, remark.typeset = words, typeset
        return remark


@dataclass(eq=False)
class DerivationView:
    """One node of a drawn proof tree. `conclusion` is in the notation.

    With no `rule`, it is a side condition, or a remark on what is left out.
    """

    conclusion: str
    rule: str = ""
    span: Span | None = None
    listed: str = ""  # the conclusion with the entries of its environments listed, if it has any
    typeset: Typeset | None = None  # the conclusion, if it is more than words
    premises: list[DerivationView] = field(default_factory=list)
    hidden: str = ""  # a count of what stands above it and is not shown

    @property
    def omitted(self) -> str:
        """What is drawn in place of that."""
        return self.hidden and f"... {self.hidden}"

    def walk(self) -> Iterator[DerivationView]:
        pending = [self]
        while pending:
            yield (proof := pending.pop())
            pending += reversed(proof.premises)


@dataclass(frozen=True)
class Picture:
    """A titled drawing of a run. Each part is a proof tree or a line of text."""

    title: str
    parts: list[DerivationView | str]
    language: CheckedSpec

    def setter(self, medium: Medium) -> Setter:
        return Setter(Style.of(self.language, medium))


@dataclass(frozen=True)
class _Step:
    """One step of a path, whose derivation is made only if it is shown."""

    path: Path
    index: int


_Item: TypeAlias = Evidence | _Step


def results(trace: Trace) -> list[str]:
    """The captions of a run."""
    return [_result(abridged(row[0], _ROOM)) for row in trace.outputs]


def _result(shown: Value) -> Remark:
    return Remark(f"result: {value(shown)}", "result:", lambda setter: setter.value(shown).text)


def _legend(name: str, shown: Value, text: str, sort: Sort | None) -> Remark:
    def typeset(setter: Setter) -> str:
        style = setter.style
        sides = style.variable(name), setter.quoted(shown, sort).text
        return style.spaced(sides[0], setter.medium.sign("="), sides[1])

    return Remark(f"{name} = {text}", "", typeset)


def _condition(condition: Condition, is_negated: bool, setter: Setter) -> str:
    goal, inputs = condition.goal, [abridged(arg) for arg in condition.args[:-1]]
    if isinstance(goal, Invoke) and goal.relation.role is Role.FUNCTION:
        text = setter.call(str(goal.relation.template[0]), inputs).text
    else:
        stand_ins = [
            setter.stand_in(Formula(setter.style.closed(setter.quoted(v)))) for v in inputs
        ]
        text = setter.text(computation_text(goal, stand_ins, setter.out))
    if not is_negated:
        return text
    return setter.style.spaced(
        setter.medium.keyword("not"), setter.style.enclosed("(", [text], ")")
    )


def _goal(
    relation: Relation, args: Sequence[Value], names: Mapping[int, str], setter: Setter
) -> str:
    """`names` has those of the arguments that a legend spells out."""
    stand_ins = {i: setter.stand_in(Formula(setter.style.variable(n))) for i, n in names.items()}
    return setter.goal(relation, [stand_ins.get(index, arg) for index, arg in enumerate(args)])


def picture(
    model: LoadedLanguage,
    subject: str,
    trace: Trace,
    captions: Sequence[str],
    limit: int = ON_PAPER,
) -> Picture:
    """About `limit` rules, those nearest the roots. There is a caption for each result."""
    parts: list[DerivationView | str] = []
    shown = min(len(captions), max(1, limit // _RULES_FOR_A_RESULT))
    is_cut = False
    for roots, caption in zip(trace.derivations[:shown], captions, strict=False):
        outline = _Outline(model, roots, trace.unfolds, max(1, limit // shown))
        parts += [*outline.parts(), caption]
        is_cut |= outline.is_cut
    if len(captions) > shown:
        parts.append(f"... and {plural(len(captions) - shown, 'more result')}")
    if is_cut:
        parts.append("This is too large to show whole: what is marked ... is left out.")
    return Picture(f"{model.language.name}: {subject}", parts, model.language)


class _Outline:
    """Chooses about `limit` rules of one result's derivations, breadth first, and writes them."""

    def __init__(
        self, model: LoadedLanguage, roots: Sequence[_Item], unfolds: bool, limit: int
    ) -> None:
        self.language, self.unfolds, self.limit = model.language, unfolds, limit
        self.out, self.is_cut = Writer(), False
        self.syntax_sorts = model.parser.grammar.by_sort
        self.applied: dict[Derivation, tuple[Relation, Clause, tuple[Value, ...]]] = {}
        self.makers: set[Derivation] = set()
        self.goals: list[tuple[DerivationView, Relation, Sequence[Value]]] = []  # yet to be written
        self._name_lambdas(roots)
        self.roots = self._shown(roots)

    def parts(self) -> list[DerivationView | str]:
        """Steps that are no premise of any rule stand one below the other."""
        parts: list[DerivationView | str] = []
        pending: deque[tuple[DerivationView, _Item, int]] = deque()
        for root in self._row(self.roots):
            items = self._row(self._above(root)) if isinstance(root, Path) else []
            for item in items or [root]:
                if isinstance(item, _Step):
                    parts.append(f"step {item.index + 1:,} of {len(item.path.states) - 1:,}")
                if isinstance(item, str):
                    parts.append(item)
                else:
                    pending.append((*self._proof(item), 0))
                    parts.append(pending[-1][0])
        left = self.limit - len(pending)
        while pending:
            proof, item, depth = pending.popleft()
            above = self._above(item)
            if above and (left <= 0 or depth == _MAX_DEPTH):
                proof.hidden = self._omission(above)
                continue
            for premise in self._row(above):
                left -= 1
                if isinstance(premise, str):
                    proof.premises.append(DerivationView(premise))
                else:
                    pending.append((*self._proof(premise), depth + 1))
                    proof.premises.append(pending[-1][0])
        return [*parts, *self._conclude()]

    def _row(self, items: list[_Item]) -> Sequence[_Item | str]:
        room = max(2 * _LAST_SHOWN, self.limit // 4)
        if len(items) <= room + 1:
            return items
        hidden = items[room - _LAST_SHOWN : -_LAST_SHOWN]
        return [
            *items[: room - _LAST_SHOWN],
            f"... {self._omission(hidden)}",
            *items[-_LAST_SHOWN:],
        ]

    def _above(self, item: _Item) -> list[_Item]:
        if isinstance(item, Path):
            return [_Step(item, index) for index in range(len(item.states) - 1)]
        return self._shown(item.premises) if isinstance(item, Derivation) else []

    def _shown(self, items: Sequence[_Item]) -> list[_Item]:
        """A lambda that no equation gave leaves its place to its premises."""
        shown, pending = [], list(reversed(items))
        while pending:
            item = pending.pop()
            if isinstance(item, Derivation) and not (item.clause.name or item in self.applied):
                pending += reversed(item.premises)
            elif item not in self.makers:
                shown.append(item)
        return shown

    def _omission(self, items: list[_Item]) -> str:
        self.is_cut, counts, pending = True, {"rule": 0, "step": 0}, list(items)
        while pending:
            item = pending.pop()
            counts["rule"] += isinstance(item, Derivation)
            counts["step"] += isinstance(item, _Step)
            pending += self._above(item)
        texts = [plural(count, noun) for noun, count in counts.items() if count]
        return " and ".join(texts) or plural(len(items), "condition")

    def _name_lambdas(self, roots: Sequence[_Item]) -> None:
        """Where `D[[S]] = \\s. …` is applied, show one use of that equation: `D [[S]] s = …`."""
        given: dict[tuple[str, Node], Derivation] = {}
        captured: dict[str, int] = {}
        pending = list(reversed(roots)) if self.unfolds else []
        while pending:
            if not isinstance(use := pending.pop(), Derivation):
                continue
            pending += reversed(use.premises)
            name, clause = use.relation.name, use.clause
            if clause.name is None:
                count = captured.get(name, 0)
                maker = given.get((name, make_tuple(*use.args[:count])))
                if maker is None:
                    continue
                relation, clause, args = self._use(maker)
                self.applied[use] = relation, clause, (*args[:-1], *use.args[count:])
                if not maker.premises:
                    self.makers.add(maker)
            made = use.args[-1] if use.relation.role is Role.FUNCTION else None
            if type(made) is Node and made.con.kind is Kind.FUNCTION:
                if made.con.name.partition("#")[0] == name.partition("#")[0] != made.con.name:
                    captured[made.con.name] = len(made.args)
                    given[made.con.name, make_tuple(*made.args)] = use

    def _use(self, use: Derivation) -> tuple[Relation, Clause, tuple[Value, ...]]:
        return self.applied.get(use, (use.relation, use.clause, use.args))

    def _proof(self, item: _Item) -> tuple[DerivationView, _Item]:
        if isinstance(item, _Step):
            item = traces.step_of(item.path, item.index, self.unfolds)
            self._name_lambdas([item])
        if isinstance(item, Path):
            relation = item.goal.relation if isinstance(item.goal, Invoke) else item.closure.step
            args = (*item.fixed, *item.states[0], *item.states[-1])
            rule = plural(len(item.states) - 1, "step")
            return self._concluding(relation, args, rule, None), item
        if isinstance(item, Condition):
            text = computation_text(item.goal, item.args[:-1], self.out)
            is_negation = isinstance(item.goal, Compute) and item.goal.primitive.name == "not"
            stands = is_negation or item.args[-1] is TRUE
            typeset = partial(_condition, item, not stands)
            return DerivationView(text if stands else f"not ({text})", typeset=typeset), item
        relation, clause, args = self._use(item)
        if len(args) == len(clause.head):
            args = tuple(map(_as_written, clause.head, args))
        if len(args) > relation.arity:
            slots = [part for index in range(len(args) - 1) for part in (" ", index)]
            template = [relation.template[0], *slots, " = ", len(args) - 1]
            relation = replace(relation, arity=len(args), template=template)
        return self._concluding(relation, args, str(clause.name), clause.span), item

    def _concluding(
        self, relation: Relation, args: Sequence[Value], rule: str, span: Span | None
    ) -> DerivationView:
        self.goals.append((DerivationView("", rule, span), relation, args))
        return self.goals[-1][0]

    def _conclude(self) -> list[str]:
        """Write the conclusions. A long value that recurs gets a name, and a line that says so."""
        uses = Counter(arg for _, _, args in self.goals for arg in args if _may_be_named(arg))
        names: dict[Value, str] = {}
        legend: list[str] = []
        plain = Setter(Style.of(self.language, Medium(), has_defaults=False), self.out)
        for proof, relation, args in self.goals:
            judgment = self.language.judgments.get(relation.name.rstrip("*!"))
            values, texts, named = [], [], {}
            for index, arg in enumerate(args):
                slot = judgment and judgment.form.slots[index]
                shown, is_cut = abridgement(arg)
                text = self.out.notation(shown)
                self.is_cut |= is_cut
                if _may_be_named(arg) and uses[arg] >= _OFTEN and len(text) > _LONG:
                    if arg not in names:
                        root = slot.name.rstrip("'0123456789") if slot else "value"
                        names[arg] = f"{root}_{len(names) + 1}"
                        whole, sort = abridged(arg, _ROOM), slot.sort if slot else None
                        legend.append(_legend(names[arg], whole, self.out.notation(whole), sort))
                    text = named[index] = names[arg]
                elif slot and has_kind(shown, Kind.SYNTAX):  # as in a textbook: with no quotes
                    text = text[2:-2]
                elif slot and type(shown) is str and str(slot.sort) in self.syntax_sorts:
                    text = shown or text
                values.append(shown)
                texts.append(text)
            proof.conclusion = goal_text(relation, texts)
            slots = judgment.form.slots if judgment else ()
            for index, (shown, slot) in enumerate(zip(values, slots, strict=False)):
                if index not in named and plain.style.lists_entries(slot.sort):
                    texts[index] = plain.value(shown, slot.sort).text
                    proof.listed = goal_text(relation, texts)
            proof.typeset = partial(_goal, relation, values, named)
        return legend


def _as_written(pattern: Term, value: Value) -> Value:
    """A value whose configurations have only the parts that a rule's pattern names."""
    if (
        not isinstance(pattern, Build)
        or type(value) is not Node
        or value.con is not pattern.operator
    ):
        return value
    parts = tuple(map(_as_written, pattern.args, value.args))
    if not isinstance(con := value.con, Configuration):
        return value if all(map(is_, parts, value.args)) else Node(con, parts)
    named = [index for index, arg in enumerate(pattern.args) if not is_implicit(pattern, arg)]
    return Node(con.restricted(named), tuple([parts[index] for index in named]))


def _may_be_named(value: Value) -> bool:
    """An environment, a store or a table; but a term is what the reader follows."""
    return isinstance(value, Compound) and not has_kind(value, Kind.SYNTAX)


def in_a_terminal(shown: Picture) -> Picture:
    """A copy whose texts follow the spec's `typeset` lines. With none, they keep the notation."""
    style = Style.of(shown.language, Medium(), has_defaults=False)
    return _retold(shown, Setter(style) if style.appearances else None)


def as_typeset(shown: Picture) -> Picture:
    """A copy whose texts are as long as their formulas, by which a page is laid out."""
    return _retold(shown, shown.setter(Medium()))


def _retold(shown: Picture, setter: Setter | None) -> Picture:
    def copied(proof: DerivationView) -> DerivationView:
        text = proof.typeset(setter) if proof.typeset and setter else proof.listed
        premises = [copied(premise) for premise in proof.premises]
        return replace(proof, conclusion=text or proof.conclusion, premises=premises)

    parts: list[DerivationView | str] = []
    for part in shown.parts:
        if isinstance(part, Remark) and setter:
            part = Remark(f"{part.words} {part.typeset(setter)}".lstrip(), part.words, part.typeset)
        parts.append(part if isinstance(part, str) else copied(part))
    return replace(shown, parts=parts)


def as_document(shown: Picture) -> dict[str, Any]:
    return {
        "derivations": [_entry(part) for part in shown.parts if isinstance(part, DerivationView)],
        "notes": [part for part in shown.parts if isinstance(part, str)],
    }


def _entry(proof: DerivationView) -> dict[str, Any]:
    return {
        "rule": proof.rule or None,
        "line": proof.span and proof.span.line,
        "conclusion": proof.conclusion,
        "premises": [_entry(premise) for premise in proof.premises],
        "omitted": proof.hidden or None,
    }
