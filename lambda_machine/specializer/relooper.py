"""Writes a graph of blocks as Python, with `while` and `if` where its shape allows.

Where it does not, as when one jump leaves two loops, the blocks become cases of one loop.
"""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from functools import cached_property

from grammars.support.graphs import reach
from lambda_machine.specializer.flow_graph import Block, Branch, Jump, Leave, Statement
from lambda_machine.specializer.partial_values import VARIABLE, Residual
from lambda_machine.specializer.simplify import Moves, tidied

_MAX_LOOPS, _MAX_INDENT = 15, 80  # Python's own limits are 20 and 100
_ROUNDS_BETWEEN_CHECKS = 1000  # a check costs many rounds of a tight loop, so it is made seldom
_COMPARISON = re.compile(r"not \(?(\w+) (<=|<|>=|>|==|!=) (\w+)\)?")
_OPPOSITES = {"<": ">=", "<=": ">", ">": "<=", ">=": "<", "==": "!=", "!=": "=="}


class _Unstructured(Exception):
    """The graph cannot be written with nested `while` and `if`."""


@dataclass(frozen=True)
class _Context:
    """Where control goes by `continue`, by `break`, and by running off the end."""

    header: Block | None = None
    exit: Block | None = None
    next: Block | None = None
    loops: int = 0


class _Graph:
    """The blocks in reverse postorder, with their predecessors, dominators and loops."""

    def __init__(self, start: Block) -> None:
        self.order = _reverse_postorder(start)
        self.number = {block: index for index, block in enumerate(self.order)}
        self.before: dict[Block, list[Block]] = {block: [] for block in self.order}
        for block in self.order:
            for successor in block.successors:
                self.before[successor].append(block)
        self.dominator: dict[Block, Block] = {}
        for block in self.order[1:]:
            first, *others = self.forward(block)
            for other in others:
                while first is not other:
                    if self.number[first] > self.number[other]:
                        first = self.dominator[first]
                    else:
                        other = self.dominator[other]
            self.dominator[block] = first
        self.loops = {block: body for block in self.order if (body := self._loop(block))}

    def forward(self, block: Block) -> list[Block]:
        return [b for b in self.before[block] if self.number[b] < self.number[block]]

    def _loop(self, header: Block) -> set[Block]:
        latches = [b for b in self.before[header] if self.number[b] >= self.number[header]]
        if not latches:
            return set()
        return {header, *reach(latches, lambda b: () if b is header else self.before[b])}

    @cached_property
    def is_reducible(self) -> bool:
        return all(
            self.order[0] not in body for h, body in self.loops.items() if h is not self.order[0]
        )


def _reverse_postorder(start: Block) -> list[Block]:
    order, seen, stack = [], {start}, [(start, iter(start.successors[::-1]))]
    while stack:
        successors = stack[-1][1]
        if (successor := next((s for s in successors if s not in seen), None)) is None:
            order.append(stack.pop()[0])
        else:
            seen.add(successor)
            stack.append((successor, iter(successor.successors[::-1])))
    return order[::-1]


def write(
    residual: Residual, name: str, prelude: Sequence[str], start: Block, is_outermost: bool
) -> None:
    """Write the function `name`, which starts with the lines of `prelude`.

    One that `is_outermost` runs only once, so its loops may pay for their rounds in arrears.
    """
    module = residual.module
    moves = tidied(residual, _reverse_postorder(start))
    graph = _Graph(start)
    for is_structured in (graph.is_reducible, False):
        module.clear()
        try:
            with module.block(f"def {name}(job, args)"):
                for line in prelude:
                    module.line(line)
                if graph.loops and is_outermost:
                    module.line(f"rounds = {_ROUNDS_BETWEEN_CHECKS}")
                writer = _Writer(residual, graph, moves, is_outermost)
                writer.structured(start, _Context()) if is_structured else writer.as_cases()
            break
        except _Unstructured:
            continue
    names: dict[str, str] = {}

    def readable(match: re.Match[str]) -> str:
        variable = match[0]
        if variable not in names:
            names[variable] = module.name(residual.hints[variable])
        return names[variable]

    module.lines = [VARIABLE.sub(readable, line) for line in module.lines]


class _Writer:
    """Writes the blocks, either `structured` or `as_cases` of one loop."""

    def __init__(
        self, residual: Residual, graph: _Graph, moves: Mapping[Block, Moves], is_outermost: bool
    ) -> None:
        self.is_outermost = is_outermost
        self.module, self.graph, self.moves = residual.module, graph, moves
        self.joins: dict[Block, list[Block]] = {}  # those that follow all that a block dominates
        self.exits: dict[Block, Block] = {}
        self.cases: set[Block] | None = None
        self.written: set[Block] = set()
        for block in graph.order[1:]:
            if len(graph.forward(block)) > 1:
                self.joins.setdefault(graph.dominator[block], []).append(block)
        for header in graph.loops:
            self._find_exit(header)

    def _find_exit(self, header: Block) -> None:
        """The block that goes after a loop: where its ways out meet, or else the only one."""
        body = self.graph.loops[header]
        leaving = [s for b in body for s in b.successors if s not in body and not _raises(s)]
        meeting = [join for block in body for join in self.joins.get(block, ()) if join not in body]
        candidates = [c for c in meeting or leaving if c not in self.exits.values()]
        if candidates:
            self.exits[header] = chosen = min(candidates, key=self.graph.number.__getitem__)
            for joins in self.joins.values():
                joins[:] = [join for join in joins if join is not chosen]

    def structured(self, block: Block | None, context: _Context) -> None:
        while block is not None:
            if block in self.graph.loops and block is not context.header:
                if context.loops == _MAX_LOOPS:
                    raise _Unstructured
                after = self.exits.get(block)
                with self.module.block("while True"):
                    self._tick(block)
                    self.structured(block, _Context(block, after, block, context.loops + 1))
                block = after
                continue
            joins = self.joins.get(block, [])
            if not joins:
                block = self._body(block, context)
                continue
            for part, following in zip([block, *joins], joins, strict=False):
                inner = _Context(context.header, context.exit, following, context.loops)
                self.structured(self._body(part, inner) if part is block else part, inner)
            block = joins[-1]

    def as_cases(self) -> None:
        graph = self.graph
        self.cases = {graph.order[0], *(b for b in graph.order if len(graph.before[b]) > 1)}
        self.module.line("at = 0")
        written: set[Block] = set()
        with self.module.block("while True"):
            while pending := sorted(self.cases - written, key=graph.number.__getitem__):
                written.add(block := pending[0])
                with self.module.block(f"if at == {graph.number[block]}"):
                    self._tick(block)
                    self._sequence(block, _Context())

    def _sequence(self, block: Block | None, context: _Context) -> None:
        if self.cases is None:
            self.structured(block, context)
            return
        while block is not None:
            block = self._body(block, context)

    def _tick(self, header: Block) -> None:
        if header not in self.graph.loops:
            return
        # With those of the loops around it, since a loop may well start twice from the same values.
        around = [other for other, body in self.graph.loops.items() if header in body]
        variables = dict.fromkeys(
            v for h in around for b in self.graph.before[h] for v, _ in self.moves.get(b, ())
        )
        # A function that is called often may also start a loop again, but from other arguments.
        state = ", ".join(
            [str(self.graph.number[header]), *variables, *["*args"] * (not self.is_outermost)]
        )
        is_watched = header.is_watched and self.graph.is_reducible
        sample = "sample" if self.is_outermost else "sample_specialized"
        check = f"job.{sample}({state})" if is_watched else "job.check()"
        if not self.is_outermost:
            self.module.line("job.fuel -= 1")
            self.module.line(f"if job.fuel < 0: {check}")
            return
        self.module.line("rounds -= 1")
        with self.module.block("if not rounds"):
            self.module.line(f"rounds = {_ROUNDS_BETWEEN_CHECKS}")
            self.module.line("job.fuel -= rounds")
            self.module.line(check)

    def _statement(self, statement: Statement) -> None:
        module, target = self.module, statement.target
        with module.block("try") if statement.is_tried else nullcontext():
            module.line(f"{target} = {statement.code}" if target else statement.code)
            if statement.is_pending:
                module.line(
                    f"while type({target}) is tuple: {target} = {target}[0](job, {target}[1])"
                )
        if statement.is_tried:
            with module.block("except Failure as failure"):
                module.line("job.note(failure)")
                module.line(f"{target} = None")

    def _body(self, block: Block, context: _Context) -> Block | None:
        """Write a block, and return the one to write straight after it, if any."""
        self.written.add(block)
        for statement in block.statements:
            self._statement(statement)
        way_out = block.exit
        if isinstance(way_out, Leave):
            self.module.line(f"{'raise' if way_out.raises else 'return'} {way_out.code}")
            return None
        if isinstance(way_out, Jump):
            if moves := self.moves.get(block):
                self.module.line(" = ".join(", ".join(side) for side in zip(*moves, strict=True)))
            return self._go(way_out.target, context)
        return self._branch(way_out, context)

    def _branch(self, branch: Branch, context: _Context) -> Block | None:
        condition, first, second = branch
        if self._is_short(second, context) and not self._is_short(first, context):
            condition, first, second = _negated(condition), second, first
        with self.module.block(f"if {condition}"):
            self._arm(first, context)
        if self._is_short(first, context) or self.cases is not None:
            if self.cases is not None and not self._is_short(first, context):
                self.module.lines.append("    " * (self.module.depth + 1) + "continue")
            return self._go(second, context)
        length = len(self.module.lines)
        with self.module.block("else"):
            self._arm(second, context)
        if self.module.lines[length + 1 :] == ["    " * (self.module.depth + 1) + "pass"]:
            del self.module.lines[length:]
        return None

    def _is_short(self, block: Block, context: _Context) -> bool:
        """Whether an arm leaves at once, so that the other need not be indented."""
        return block is context.exit or isinstance(block.exit, Leave)

    def _arm(self, block: Block, context: _Context) -> None:
        length = len(self.module.lines)
        if self.module.depth > _MAX_INDENT:
            if self.cases is None:
                raise _Unstructured
            self.cases.add(block)
        self._sequence(self._go(block, context), context)
        if len(self.module.lines) == length:
            self.module.line("pass")

    def _go(self, target: Block, context: _Context) -> Block | None:
        if self.cases is not None:
            if target not in self.cases:
                return target
            self.module.line(f"at = {self.graph.number[target]}")
        elif target is context.next:
            pass
        elif target is context.header or target is context.exit:
            self.module.line("continue" if target is context.header else "break")
        elif (
            len(self.graph.forward(target)) > 1
            or target in self.exits.values()
            or target in self.written
        ):
            raise _Unstructured
        else:
            return target
        return None


def _raises(block: Block) -> bool:
    return isinstance(block.exit, Leave) and block.exit.raises


def _negated(condition: str) -> str:
    if condition.startswith("not ") and " " not in condition[4:]:
        return condition[4:]
    text = f"not {condition}" if " " not in condition else f"not ({condition})"
    match = _COMPARISON.fullmatch(text)
    return f"{match[1]} {_OPPOSITES[match[2]]} {match[3]}" if match else text
