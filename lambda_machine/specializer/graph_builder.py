"""Grows the graph of blocks: jumps that widen their target, branches, joins and failures."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field
from functools import partial
from heapq import heappop, heappush
from itertools import count
from typing import NamedTuple

from lambda_machine.core.errors import Failure, UserError, literal
from lambda_machine.core.sorts import Sort
from lambda_machine.core.values import Bool
from lambda_machine.specializer.flow_graph import (
    Block,
    Branch,
    Jump,
    Leave,
    Next,
    Statement,
    control,
)
from lambda_machine.specializer.partial_values import Dynamic, Known, PartialValue, Residual
from lambda_machine.specializer.primitives import Code


@dataclass(eq=False)
class Frame:
    """What is done with a value. `on_failure` is the innermost guard's other way."""

    then: Callable[[PartialValue], Next]
    parent: Frame | None
    on_failure: Frame | None
    depth: int = 0
    context: object = None  # which copy of a function's body waits here
    is_joined: bool = False  # whether it can be reached in several ways
    entered: set[Hashable] = field(default_factory=set)  # the calls that return here

    def below(self, then: Callable[[PartialValue], Next]) -> Frame:
        return Frame(then, self, self.on_failure, self.depth + 1, self.context)


class OpenCall(NamedTuple):
    """A recursive call that has made none of its own yet, and so may still be made another way."""

    name: str
    args: Sequence[PartialValue]
    frame: Frame
    context: int
    block: Block  # where it starts
    phrases: tuple[int, ...] = ()  # the `id` of each that it has taken apart
    parts: tuple[tuple[str, PartialValue], ...] = ()  # the variables that it has taken apart


class GraphBuilder:
    """A graph under construction, with a queue of blocks to write. `block` is the current one."""

    def __init__(self, residual: Residual) -> None:
        self.residual, self.module = residual, residual.module
        self.block = Block()
        self.call: OpenCall | None = None
        self._blocks: dict[Hashable, Block] = {}
        self._queue: list[tuple[int, int, Block]] = []
        self._queued: set[Block] = set()
        self._order = count()

    def next_block(self) -> Next:
        if not self._queue:
            return None
        self.block = block = heappop(self._queue)[2]
        self._queued.remove(block)
        assert block.resume is not None
        block.statements, self.call = [], None
        return partial(block.resume, block.values)

    def _enqueue(self, block: Block) -> None:
        """Inner blocks go first, so that a join is written when all its ways are known."""
        if block not in self._queued:
            self._queued.add(block)
            heappush(self._queue, (-block.depth, -next(self._order), block))

    def _jump(
        self, key: Hashable, values: Sequence[PartialValue], resume: Callable[..., Next], depth: int
    ) -> Block:
        if (block := self._blocks.get(key)) is None:
            block = self._blocks[key] = Block(values, resume, depth)
            self._enqueue(block)
        else:
            parameter = partial(self._parameter, block)
            pairs = list(zip(block.values, values, strict=True))
            block.values = [
                self.residual.widened(old, new, parameter, "value") for old, new in pairs
            ]
            if any(new is not old for new, (old, _) in zip(block.values, pairs, strict=True)):
                self._enqueue(block)
        self.block.exit = Jump(block, values)
        return block

    def _parameter(
        self, block: Block, old: PartialValue, hint: str, sort: Sort | None, may_be_absent: bool
    ) -> Dynamic:
        if isinstance(old, Dynamic) and old.code in block.parameters:
            if (old.sort, old.may_be_absent) == (sort, may_be_absent):
                return old
        variable = self.residual.variable(hint, sort, may_be_absent)
        block.parameters.add(variable.code)
        return variable

    def _branch(
        self, condition: str, frame: Frame, then: Callable[[], Next], otherwise: Callable[[], Next]
    ) -> Next:
        frame.is_joined = True
        if frame.on_failure is not None:
            frame.on_failure.is_joined = True
        depth = 2 * frame.depth + 1
        call = self.call

        def resume(arm: Callable[[], Next], _: Sequence[PartialValue]) -> Next:
            self.call = call
            return arm()

        blocks = (
            Block((), partial(resume, then), depth),
            Block((), partial(resume, otherwise), depth),
        )
        self.block.exit = Branch(condition, *blocks)
        for block in blocks:
            self._enqueue(block)
        return None

    def _give(self, value: PartialValue, frame: Frame) -> Next:
        if self.call is not None and frame.depth <= self.call.frame.depth:
            self.call = None
        if not frame.is_joined or frame.parent is None:
            return partial(frame.then, value)
        frame.parent.is_joined = True
        is_atom = isinstance(value, Known) and type(value.value) in (int, Bool)
        key = frame, None if is_atom else control(value, True)
        self._jump(key, [value], lambda values: frame.then(values[0]), 2 * frame.depth)
        return None

    def _fail(self, failure: Failure, frame: Frame) -> Next:
        made = f"{self.module.constant(UserError, 'error')}({str(failure)!a})"
        if not isinstance(failure, UserError):
            made = f"Failure({literal(str(failure))!a})"
        elif frame.on_failure is not None:
            self.block.statements.append(Statement(None, f"job.note({made})"))
        if frame.on_failure is not None:
            return self._give(Known(0), frame.on_failure)
        self.block.exit = Leave(made, raises=True)
        return None

    def _assign(self, code: Code, hint: str, frame: Frame) -> Next:
        """Leave an expression for run time, and go on with the variable that holds its value."""
        is_tried = not code.is_pure and frame.on_failure is not None
        variable = self.residual.variable(hint, code.sort)
        text = f"({code.text}) is TRUE" if variable.is_bool and not code.is_raw else code.text
        self.block.statements.append(
            Statement(variable.code, text, code.is_pure, is_tried, code.is_pending)
        )
        if not is_tried:
            return self._give(variable, frame)
        failed = partial(self._fail, Failure(""), frame)
        return self._branch(
            f"{variable.code} is None", frame, failed, partial(self._give, variable, frame)
        )
