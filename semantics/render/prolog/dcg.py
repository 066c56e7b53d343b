"""The concrete syntax as a definite clause grammar, with or without attributes as arguments.

A production that starts with its own sort would loop in Prolog. It becomes a rule of `sort_rest`,
which extends a phrase that has been read. An operand is told which operators to leave to its
parent, and takes all others, as the workbench's own parser does.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from grammars.parsing.grammar import ID, INT, Production, Slot, Winner
from grammars.support.graphs import descendants
from grammars.terms.trees import Node
from lambda_machine.core.terms import Build, Const, Name, Term
from semantics.logic.clauses import Clause, Compute, Goal, Invoke
from semantics.notation.language import attributes_relation
from semantics.render.prolog.relations import Body, Writer
from semantics.render.prolog.syntax import compound, listed, string, variable

_TREE, _LEFT_OUT = variable("tree#"), variable("leftOut#")


class _Rule(NamedTuple):
    """The arguments of a production's own nonterminal and of each slot's, and its goals."""

    head: list[str]
    slots: list[list[str]]
    goals: list[str]


class Dcg:
    """Writes the productions that a start sort reaches as grammar rules."""

    def __init__(self, writer: Writer, start: str | None) -> None:
        self.writer, self.values = writer, writer.values
        self.signature = writer.values.signature
        self.grammar = grammar = self.signature.grammar
        self.sorts = grammar.reachable(start, internal=False) if start else grammar.by_sort.keys()
        self.productions = [
            p for p in grammar.productions if p.sort in self.sorts and not p.internal
        ]
        self._owners = writer.values.theory.language.attributed
        ranked = {q.sort for p in self.productions for q in self._left_out(p)}
        self._ranked = {s for s in grammar.by_sort if not ranked.isdisjoint(grammar.at_edge(s, 0))}

    def loops(self) -> list[str]:
        """The sorts that can start with themselves in some way other than directly."""
        nullable: set[str] = set()

        def is_empty(symbol: str | Slot) -> bool:
            return isinstance(symbol, Slot) and (
                symbol.repeat in ("*", "?") or symbol.sort in nullable
            )

        for _ in self.sorts:
            nullable |= {p.sort for p in self.productions if all(map(is_empty, p.symbols))}

        def first(sort: str) -> Iterator[str]:
            for production in self._of(sort):
                for index, symbol in enumerate(production.symbols):
                    if isinstance(symbol, Slot) and (index or not _extends(production)):
                        yield symbol.sort
                    if not is_empty(symbol):
                        break

        return sorted(sort for sort in self.sorts if sort in descendants(sort, first))

    def _of(self, sort: str) -> list[Production]:
        """Of two productions that start alike, the longer comes first."""
        own = [production for production in self.productions if production.sort == sort]
        return sorted(own, key=lambda production: -len(self._shorter(production, own)))

    def _shorter(self, longer: Production, others: Sequence[Production]) -> list[Production]:
        symbols = longer.symbols
        return [p for p in others if p is not longer and symbols[: len(p.symbols)] == p.symbols]

    def _is_open(self, production: Production) -> bool:
        """Whether its last phrase could go on with an operator of its own sort."""
        last = production.symbols[-1] if len(production.symbols) > 1 else None
        return isinstance(last, Slot) and production.sort in self.grammar.at_edge(last.sort, -1)

    def _left_out(self, production: Production) -> list[Production]:
        """The operators that may not stand, without brackets, in its last phrase."""
        last = production.symbols[-1] if len(production.symbols) > 1 else None
        if not isinstance(last, Slot):
            return []
        grammar = self.grammar
        return [
            other
            for other in self.productions
            if _extends(other)
            and other.sort in grammar.at_edge(last.sort, 0)
            and production.sort in grammar.at_edge(other.sort, -1)
            and grammar.precedence.winner(production.constructor, other.constructor) is Winner.LEFT
        ]

    def name(self, sort: str, suffix: str = "") -> str:
        if self.grammar.is_token(sort):
            declared = compound("declared_token", string(sort))
            return {INT: "integer_token", ID: "id_token"}.get(sort, declared)
        predicates, key = self.values.names.predicates, self.signature.sorts[sort]
        return predicates.of((key, suffix) if suffix else key, sort + suffix)

    def _functor(self, production: Production) -> str:
        return self.values.functor(self.signature.constructors[production.constructor or ""])

    def lexicon(self) -> Iterator[str]:
        texts = [
            s if isinstance(s, str) else s.separator for p in self.productions for s in p.symbols
        ]
        yield from (f"literal({string(text)})." for text in dict.fromkeys(texts) if text)
        for sort, pattern in self.grammar.tokens.items():
            if sort in self.sorts:
                yield f"token_pattern({string(sort)}, {string(pattern)})."
        yield from (f"ignored_pattern({string(pattern)})." for pattern in self.grammar.ignored)

    def _is_attributed(self, sort: str) -> bool:
        is_phrase = sort in self.grammar.by_sort
        return is_phrase and sort in self._owners and bool(self._owners[sort].attributes)

    def nonterminals(self, attributed: bool) -> Iterator[str]:
        for sort in self.grammar.by_sort:
            if sort in self.sorts and (not attributed or self._is_attributed(sort)):
                yield "\n".join(self._nonterminal(sort, attributed))

    def _nonterminal(self, sort: str, attributed: bool) -> Iterator[str]:
        """The rules of one sort, and of its `_without` and `_rest` if it needs them."""

        def rule(head: str, body: list[str]) -> str:
            return self.values.names.clause(head, body or ["[]"], "-->")

        names = self._owners[sort].attributes if attributed else ()
        whole = [_TREE, *(variable(f"{name}#whole") for name in names)]
        productions, name = self._of(sort), self.name(sort)
        context = [_LEFT_OUT] if sort in self._ranked else []
        if context:
            name = self.name(sort, "_without")
            yield rule(compound(self.name(sort), *whole), [compound(name, "[]", *whole)])
        if not productions:
            yield rule(compound(name, *context, *whole), ["{ fail }"])
        rest = self.name(sort, "_rest") if any(map(_extends, productions)) else None
        # Productions that start alike share a rule, so that their common part is read once.
        groups: dict[object, list[tuple[list[str], _Rule, list[str]]]] = {}
        for production in sorted(productions, key=_extends):
            parts = self._attributed(production) if attributed else self._plain(production)
            body = self._body(production, parts)
            is_rest = rest and _extends(production)
            start = [str(rest), *context, *parts.slots[0]] if is_rest else [name, *context]
            body += [compound(rest, *context, *parts.head, *whole)] if rest else []
            is_alone = attributed or self._yields_else(production) or not production.slots
            key = production if is_alone else (*start, body[0])
            groups.setdefault(key, []).append((start, parts, body))
        for group in groups.values():
            start, parts, body = group[0]
            if len(group) > 1:
                ends = [[] if rest else [f"{{ {_TREE} = {p.head[0]} }}"] for _, p, _ in group]
                body = _factored([b + end for (*_, b), end in zip(group, ends, strict=True)])
            yield rule(compound(*start, *(whole if rest or len(group) > 1 else parts.head)), body)
        if rest is not None:
            yield rule(compound(rest, *context, *whole, *whole), [])

    def _plain(self, production: Production) -> _Rule:
        root_of = self.signature.vocabulary.root_of
        slots = [
            variable(f"{root_of(slot.label) or slot.label}#{index}")
            for index, slot in enumerate(production.slots)
        ]
        tree = compound(self._functor(production), *slots) if production.constructor else slots[0]
        return _Rule([tree], [[slot] for slot in slots], [])

    def _attributed(self, production: Production) -> _Rule:
        """A production with its attribute equations, whose visits become the slots' arguments."""
        relation = self.values.theory.relations[attributes_relation(production.sort)]
        clause = next((c for c in relation.clauses if self._is_for(c, production)), None)
        if clause is None:
            head, slots, _ = self._plain(production)
            head += [variable(name) for name in self._owners[production.sort].attributes]
            if production.constructor is None and production.slots[0] == Slot(production.sort):
                return _Rule(head, [head], [])  # brackets
            goals = [compound(self.values.predicate(relation), *head)]
            if _extends(production):
                slots[0] += ["_"] * (len(head) - 1)
            return _Rule(head, slots, goals)
        pattern = clause.head[0]
        body = Body(self.writer, relation, clause)
        visits: list[Goal] = []
        slots = []
        parts = pattern.children if production.constructor else [pattern]
        for slot, part in zip(production.slots, parts, strict=True):
            visit = self._visit(clause, slot, part)
            visits += [visit] if visit else []
            slots.append([body.term(arg) for arg in (visit.args if visit else [part])])
        body.facts.learn(pattern, pattern.sort if isinstance(pattern, Name) else None)
        head = body.head()
        body.run(without=visits)
        return _Rule(head, slots, body.goals)

    def _visit(self, clause: Clause, slot: Slot, part: Term) -> Goal | None:
        if slot.repeat or not self._is_attributed(slot.sort) or not isinstance(part, Name):
            return None
        relation = self.values.theory.relations[attributes_relation(slot.sort)]
        for goal in clause.body:
            if isinstance(goal, Invoke) and goal.relation is relation:
                if isinstance(goal.args[0], Name) and goal.args[0].name == part.name:
                    return goal
        return None

    def _is_for(self, clause: Clause, production: Production) -> bool:
        pattern = clause.head[0]
        if production.constructor is not None:
            con = self.signature.constructors[production.constructor]
            if isinstance(pattern, Const):
                return isinstance(pattern.value, Node) and pattern.value.con is con
            return isinstance(pattern, Build) and pattern.operator is con
        # An injection's case does not cover all of its sort if it first rules out other cases.
        slot = production.slots[0]
        return (
            isinstance(pattern, Name)
            and not slot.repeat
            and pattern.sort is self.signature.sorts[slot.sort]
            and not any(isinstance(g, Compute) and g.primitive.name == "is" for g in clause.body)
        )

    def _body(self, production: Production, parts: _Rule) -> list[str]:
        body, slots = [], iter(parts.slots)
        for index, symbol in enumerate(production.symbols):
            if isinstance(symbol, str):
                body.append(listed([string(symbol)]))
            elif index or not _extends(production):
                body.append(self._phrase(production, index, symbol, next(slots)))
            elif next(slots) and any(production in self._left_out(p) for p in self.productions):
                body.append(rf"{{ \+ memberchk({self._functor(production)}, {_LEFT_OUT}) }}")
        body += self._lookaheads(production)
        if _extends(production) and self._is_open(production):
            body.append("!")
        if parts.goals:
            body.append("{ " + ",\n      ".join(parts.goals) + " }")
        return body

    def _yields_else(self, longer: Production) -> bool:
        """Whether a shorter production is the tighter, which gives an `else` to the outer `if`."""
        winner = self.grammar.precedence.winner
        return self._is_open(longer) and any(
            self._is_open(p) and winner(p.constructor, longer.constructor) is Winner.LEFT
            for p in self._shorter(longer, self._of(longer.sort))
        )

    def _lookaheads(self, production: Production) -> Iterator[str]:
        """The dangling `else` goes to the inner production, if the longer one is the tighter."""
        winner, length = self.grammar.precedence.winner, len(production.symbols)
        for other in self._of(production.sort) if self._is_open(production) else ():
            if production in self._shorter(other, [production]) and len(other.symbols) > length:
                is_inner = winner(production.constructor, other.constructor) is Winner.RIGHT
                if is_inner and isinstance(following := other.symbols[length], str):
                    yield rf"\+ [{string(following)}]"

    def _phrase(self, production: Production, index: int, slot: Slot, args: list[str]) -> str:
        name = self.name(slot.sort)
        if slot.repeat == "?":
            return compound("perhaps", name, *args)
        if slot.repeat:
            separator = listed([string(slot.separator)] if slot.separator else [])
            return compound("any" if slot.repeat == "*" else "some", name, separator, *args)
        if self.grammar.is_token(slot.sort) and slot.sort not in (INT, ID):
            return compound("declared_token", string(slot.sort), *args)
        left_out = self._left_out(production) if index == len(production.symbols) - 1 else []
        if left_out or (index == 0 and slot.sort in self._ranked):
            context = listed(map(self._functor, left_out)) if left_out else _LEFT_OUT
            return compound(self.name(slot.sort, "_without"), context, *args)
        return compound(name, *args)


def _extends(production: Production) -> bool:
    return len(production.symbols) > 1 and production.symbols[0] == Slot(production.sort)


def _factored(bodies: list[list[str]], indent: str = "    ") -> list[str]:
    """Alternatives that all start with the same goal, as one body with a choice in it."""
    shared = 0
    while all(len(body) > shared + 1 and body[shared] == bodies[0][shared] for body in bodies):
        shared += 1
    groups: dict[object, list[list[str]]] = {}
    for index, body in enumerate(bodies):
        groups.setdefault(body[shared] if len(body) > shared + 1 else index, []).append(
            body[shared:]
        )
    branches = [
        f",\n{indent}    ".join(_factored(group, indent + "    "))
        if group[1:]
        else ", ".join(group[0])
        for group in groups.values()
    ]
    return [*bodies[0][:shared], "(   " + f"\n{indent};   ".join(branches) + f"\n{indent})"]
