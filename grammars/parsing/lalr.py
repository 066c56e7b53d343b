"""LALR(1) tables that keep the conflicts which precedence does not settle.

An action is worked out when it is first needed. `parser` and `glr` run them.

Where phrases can stand side by side, a sign may either go on from an operand or start the next
one, as in `f - 1` and `a[1]`. Such a sign is two terminals, so that precedence settles the
conflicts of each role apart.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property
from typing import Literal, NamedTuple, TypeAlias, TypeVar

from grammars.parsing.grammar import Grammar, Layout, Production, Slot, Symbol, Winner
from grammars.parsing.item_sets import Automaton, ItemSet
from grammars.parsing.lexer import END, literal_kind
from grammars.support.frozen import frozen

K = TypeVar("K")
V = TypeVar("V")
Step = Literal["empty", "first", "next", "run", "same", "omitted"]


@frozen(eq=False)
class Rule:
    """A production, a step in reading a list or a layout token, or a metavariable as a phrase."""

    head: str
    body: tuple[str, ...]
    production: Production | None = None
    step: Step | None = None
    touching: frozenset[int] = frozenset()  # as in its production

    @cached_property
    def slots(self) -> tuple[int, ...] | None:
        """Where its children stand in the body, if it is a production with no list among them."""
        if self.production is None:
            return None
        slots = {i: s for i, s in enumerate(self.production.symbols) if type(s) is Slot}
        return None if any(slot.repeat for slot in slots.values()) else tuple(slots)

    @property
    def constructor(self) -> str | None:
        return self.production.constructor if self.production else None

    @property
    def is_closed(self) -> bool:
        """Whether it has a sign and then a closing token, as `e [ e ]` does."""
        symbols = self.production.symbols if self.production else ()
        return len(symbols) > 2 and isinstance(symbols[-1], str)


Action: TypeAlias = int | Rule  # shift into a state, or reduce
ACCEPT = -1
_AFTER_OPERAND = "infix "  # before the kind of a sign, it names the terminal of that role


class _Memo(dict[K, V]):
    """A function's results, which cost no call once they are known."""

    def __init__(self, function: Callable[[K], V]) -> None:
        self._function = function

    def __missing__(self, key: K) -> V:
        value = self[key] = self._function(key)
        return value


class State:
    """The actions of one state, by the kind of the next token."""

    def __init__(self, table: Table, items: ItemSet) -> None:
        self._table, self._items = table, items
        self.target = items.target
        self.goto = _Memo(self._goto)
        self.every = _Memo(self._every)  # before precedence
        self.kept = _Memo(self._kept)  # after it
        self.sole = _Memo(self._sole)  # None unless just one is kept

    @property
    def kinds(self) -> list[str]:
        """Those of the tokens that it has an action for."""
        bits = self._items.shifts
        for _, lookahead in self._items.reductions:
            bits |= lookahead
        terminals = (kind for kind, bit in self._table.automaton.bits.items() if bit & bits)
        return [kind.removeprefix(_AFTER_OPERAND) for kind in terminals]

    @cached_property
    def closed_operators(self) -> list[Rule]:
        """The table's `operators` whose closing token has just been read."""
        finished = (self._table.rules[rule] for rule, _ in self._items.reductions)
        return [rule for rule in finished if rule.is_closed and rule in self._table.operators]

    def juxtapositions(self, kind: str) -> list[Rule]:
        """The rules like `e e` whose second operand `kind` would start, if it can do no more."""
        shifting = self._shifting(kind)
        if all(dot == 1 and _is_juxtaposition(rule) for rule, dot in shifting):
            return [rule for rule, _ in shifting]
        return []

    def winner(self, kind: str, reduction: Rule) -> Winner | None:
        """Who wins if a reduction meets the shift of `kind`: LEFT is the reduction."""
        if reduction not in self.every[kind]:
            return None
        winner = self._table.grammar.precedence.winner
        shifting = self._shifting(kind)
        verdicts = {winner(reduction.constructor, rule.constructor) for rule, _ in shifting}
        return verdicts.pop() if len(verdicts) == 1 else None

    def _goto(self, head: str) -> int:
        target = self.target(head)
        assert target is not None
        return target

    def _every(self, kind: str) -> tuple[Action, ...]:
        bit, rules = self._table.automaton.bits.get(kind, 0), self._table.rules
        reductions = [rules[rule] for rule, lookahead in self._items.reductions if lookahead & bit]
        if not bit & self._items.shifts:
            return tuple(reductions)
        return ACCEPT if kind == END else self._goto(kind), *reductions

    def _sole(self, kind: str | tuple[str, ...]) -> Action | None:
        roles = self._table.roles.get(kind, (kind,)) if isinstance(kind, str) else ()
        kept = {action for role in roles for action in self.kept[role]}
        return kept.pop() if len(kept) == 1 else None

    def _shifting(self, kind: str) -> list[tuple[Rule, int]]:
        """The rules that have begun and can go on with `kind`, each with the place of its dot."""
        automaton, rules = self._table.automaton, self._table.rules
        bit = automaton.bits[kind] & self._items.shifts
        items = ((rules[rule], dot) for rule, dot in self._items.kernel)
        return [(rule, dot) for rule, dot in items if automaton.first(rule.body[dot:]).first & bit]

    def _kept(self, kind: str) -> tuple[Action, ...]:
        kept = self._unbeaten(kind)
        roles = self._table.roles.get(kind.removeprefix(_AFTER_OPERAND))
        if roles and self._losing_role(*roles) == kind:
            return tuple(action for action in kept if isinstance(action, Rule))
        return kept

    def _losing_role(self, prefix: str, infix: str) -> str | None:
        """The role that a sign need not be shifted in, since the better one reads all it could."""
        table, rivals = self._table, self.juxtapositions(prefix)
        shifting = self._shifting(infix)
        if any(dot != 1 for _, dot in shifting):
            return None
        operators = [rule for rule, _ in shifting]
        verdicts = {table.takes_sign(rule, rival) for rule in operators for rival in rivals}
        if verdicts not in ({True}, {False}):
            return None
        starters = [table.rules[rule] for rule, _ in table.states[self.goto[prefix]]._items.kernel]
        if any(rule.touching for rule in (*operators, *starters, *rivals)):
            return None
        infixes, prefixes = [r.body[2:] for r in operators], [r.body[1:] for r in starters]
        loser, wide, narrow = (
            (prefix, infixes, prefixes) if True in verdicts else (infix, prefixes, infixes)
        )
        return loser if all(any(table.covers(w, n) for w in wide) for n in narrow) else None

    def _unbeaten(self, kind: str) -> tuple[Action, ...]:
        """The loser of a conflict goes at once only where the winner can read whatever it could."""
        every = self.every[kind]
        reductions = [action for action in every if isinstance(action, Rule)]
        if len(reductions) in (0, len(every)):
            return every
        shifting, kept, against_shift = self._shifting(kind), list(every), 0
        for reduction in reductions:
            verdict = self.winner(kind, reduction)
            if verdict is Winner.RIGHT:
                if any(_extends(reduction, rule, dot) for rule, dot in shifting):
                    kept.remove(reduction)
            elif verdict is Winner.LEFT:
                injected = self._table.injected
                if all(d == 1 and reduction.head in injected[r.body[0]] for r, d in shifting):
                    against_shift += 1
        return tuple(reductions if against_shift == len(reductions) else kept)


def _extends(finished: Rule, rule: Rule, dot: int) -> bool:
    """Whether a rule goes on from the end of a finished one, however the text is spaced."""
    return not rule.touching and (dot == 1 or rule.body[:dot] == finished.body)


def _is_juxtaposition(rule: Rule) -> bool:
    symbols = rule.production.symbols if rule.production else ()
    return len(symbols) == 2 and all(isinstance(symbol, Slot) for symbol in symbols)


class _Infix(NamedTuple):
    """A sign after the first operand of a rule. It is written there, or has a rule of its own."""

    operator: Rule
    written_in: Rule
    position: int

    @property
    def sign(self) -> str:
        return self.written_in.body[self.position]


def _infixes(rules: list[Rule]) -> Iterator[_Infix]:
    lone: dict[str, list[Rule]] = {}
    for rule in rules:
        match rule.production.symbols if rule.production else ():
            case (str(sign),) if not isinstance(sign, Layout):
                lone.setdefault(rule.head, []).append(rule)
    for rule in rules:
        match rule.production.symbols if rule.production else ():
            case (Slot(), str(sign), *_) if not isinstance(sign, Layout):
                yield _Infix(rule, rule, 1)
            case (Slot(), Slot(sort, ""), Slot()):  # as in `e op e`
                yield from (_Infix(rule, own, 0) for own in lone.get(sort, ()))


def _two_way_infixes(rules: list[Rule], grammar: Grammar) -> list[_Infix]:
    """Those whose sign, in a ranked rule, could also start an operand of a ranked juxtaposition."""
    ranked = grammar.precedence.looser
    rivals = [r.production for r in rules if r.constructor in ranked and _is_juxtaposition(r)]
    infixes = list(_infixes(rules)) if rivals else []
    signs = set()
    for rival in filter(None, rivals):
        left, right = rival.slots
        before, after = grammar.at_edge(left.sort, -1), grammar.at_edge(right.sort, 0)
        leading = {rule.body[0] for rule in rules if rule.body and rule.head in after}
        for infix in infixes:
            rule = infix.operator
            if infix.sign in leading and rule.constructor in ranked:
                if rule.head in before or rival.sort in grammar.injected(rule.head):
                    signs.add(infix.sign)
    return [infix for infix in infixes if infix.sign in signs]


def _with_own_terminal(infix: _Infix) -> Rule:
    body = list(infix.written_in.body)
    body[infix.position] = _AFTER_OPERAND + infix.sign
    return replace(infix.written_in, body=tuple(body))


def phrase_kind(sort: str) -> str:
    """The terminal of a metavariable that stands for a phrase of a syntax sort."""
    return f"<{sort}>"


def run_kind(sort: str) -> str:
    """The terminal of a metavariable that stands for a run of items in a list."""
    return f"<{sort}...>"


def _name(symbol: Symbol, is_lenient: bool) -> str:
    if isinstance(symbol, Slot):
        return f"{symbol.sort}{symbol.repeat}{symbol.separator or ''}"
    return f"{symbol}?" if is_lenient and isinstance(symbol, Layout) else literal_kind(symbol)


def _list_rules(slot: Slot, is_lenient: bool) -> Iterator[Rule]:
    head, item, run = _name(slot, is_lenient), slot.sort, run_kind(slot.sort)
    if slot.repeat != "+":
        yield Rule(head, (), step="empty")
    if slot.repeat == "*":
        some = Slot(slot.sort, "+", slot.separator)
        yield Rule(head, (_name(some, is_lenient),), step="same")
        yield from _list_rules(some, is_lenient)
        return
    yield Rule(head, (item,), step="first")
    yield Rule(head, (run,), step="run")
    if slot.repeat == "+":
        before = (head, _name(slot.separator, is_lenient)) if slot.separator else (head,)
        yield Rule(head, (*before, item), step="next")
        yield Rule(head, (*before, run), step="run")


def _omitted(token: Symbol) -> str:
    return f"without {token}"


def _bodies(production: Production, is_lenient: bool) -> list[tuple[str, ...]]:
    """A production that has both `indent` and `dedent` may omit both, but not just one."""
    symbols, pair = production.symbols, (Layout.INDENT, Layout.DEDENT)
    if not (is_lenient and all(token in symbols for token in pair)):
        return [tuple(_name(symbol, is_lenient) for symbol in symbols)]
    return [
        tuple(_name(symbol, symbol not in pair) for symbol in symbols),
        tuple(_omitted(symbol) if symbol in pair else _name(symbol, True) for symbol in symbols),
    ]


def _rules(grammar: Grammar, internal: bool, is_lenient: bool) -> list[Rule]:
    rules = [Rule(sort, (phrase_kind(sort),)) for sort in grammar.by_sort]
    lists: dict[tuple[str, tuple[str, ...]], Rule] = {}
    for production in grammar.productions:
        if internal or not production.internal:
            for body in _bodies(production, is_lenient and not production.is_only_layout):
                rules.append(Rule(production.sort, body, production, touching=production.touching))
            for slot in production.slots:
                if slot.repeat:
                    lists |= {(r.head, r.body): r for r in _list_rules(slot, is_lenient)}
    for token in sorted(grammar.layout) if is_lenient else ():
        head = _name(token, is_lenient)
        rules += [Rule(head, (literal_kind(token),), step="same"), Rule(head, (), step="omitted")]
        rules.append(Rule(_omitted(token), (), step="omitted"))
    return rules + list(lists.values())


class Table:
    """The states for all the sorts of a grammar, with a start state for each."""

    def __init__(self, grammar: Grammar, internal: bool, is_lenient: bool = False) -> None:
        """With `internal` it reads run-time syntax. If lenient, layout tokens may be omitted."""
        self.grammar, self.is_lenient = grammar, is_lenient
        self.injected = _Memo(grammar.injected)
        self.starts = {sort: number for number, sort in enumerate(grammar.by_sort)}
        roots = [Rule(f"all of {sort}", (sort, END)) for sort in self.starts]
        rules = _rules(grammar, internal, is_lenient)
        infixes = _two_way_infixes(rules, grammar)
        renamed = {infix.written_in: _with_own_terminal(infix) for infix in infixes}
        # The two terminals of each such sign, and the rules that have it between other symbols.
        self.roles = {infix.sign: (infix.sign, _AFTER_OPERAND + infix.sign) for infix in infixes}
        operators = (renamed.get(infix.operator, infix.operator) for infix in infixes)
        self.operators = frozenset(rule for rule in operators if len(rule.body) > 2)
        self.rules = roots + [renamed.get(rule, rule) for rule in rules]
        self.automaton = Automaton([(r.head, r.body) for r in self.rules], range(len(roots)))
        self.states: dict[int, State] = _Memo(lambda n: State(self, self.automaton.states[n]))

    @cached_property
    def has_conflicts(self) -> bool:
        """Whether some state has two actions for one kind, before precedence."""
        for state in self.automaton.states:
            taken = state.shifts
            for _, lookahead in state.reductions:
                if taken & lookahead:
                    return True
                taken |= lookahead
        return bool(self.roles)

    @property
    def uses_precedence(self) -> bool:
        return bool(self.grammar.precedence.lines) and self.has_conflicts

    def takes_sign(self, operator: Rule, rival: Rule) -> bool | None:
        """Whether an operator keeps its sign from a rival's operand that would start with it.

        The looser of the two is the root, as in `f - 1`, but an operator that ends with a token,
        as in `a[1]`, may be the tighter too. None if precedence does not say.
        """
        precedence = self.grammar.precedence
        winner = precedence.winner(rival.constructor, operator.constructor)
        if winner is None or operator not in self.operators:
            return None
        if winner is Winner.RIGHT and operator.is_closed:
            return rival.constructor in precedence.looser[operator.constructor or ""]
        return winner is Winner.LEFT

    def covers(self, wide: tuple[str, ...], narrow: tuple[str, ...]) -> bool:
        """Whether some symbols can read whatever some others can, one for one."""
        return len(wide) == len(narrow) and all(
            inner in self.injected[outer] for outer, inner in zip(wide, narrow, strict=True)
        )
