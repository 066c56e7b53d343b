"""Joins blocks that follow each other, and drops the variables that a person would not write."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from typing import TypeAlias

from lambda_machine.specializer.flow_graph import Block, Branch, Jump, Leave, Statement
from lambda_machine.specializer.partial_values import VARIABLE, Residual

Moves: TypeAlias = list[tuple[str, str]]  # the assignments of one jump, which happen at once
_LONGEST_INLINED = 160  # characters; a longer expression reads better with a name


def tidied(residual: Residual, order: Sequence[Block]) -> dict[Block, Moves]:
    """Simplify in place the blocks, given in reverse postorder. Returns the moves of each jump."""
    moves: dict[Block, Moves] = {}
    for block in order:
        if isinstance(block.exit, Jump):
            target, values = block.exit
            pairs = zip(target.values, values, strict=True) if target.parameters else ()
            moves[block] = [
                m for place, value in pairs for m in residual.moves(place, value, target.parameters)
            ]
    blocks = _joined(order, moves)
    _drop_copies(blocks, moves)
    while _drop_unused(blocks, moves):
        pass
    _inline(blocks, moves)
    return moves


def _joined(order: Sequence[Block], moves: dict[Block, Moves]) -> list[Block]:
    entries = Counter(successor for block in order for successor in block.successors)
    absorbed: set[Block] = set()
    for block in order:
        while (
            block not in absorbed
            and isinstance(block.exit, Jump)
            and entries[following := block.exit.target] == 1
        ):
            block.statements += [Statement(*move, is_pure=True) for move in moves.pop(block)]
            block.statements += following.statements
            block.exit = following.exit
            absorbed.add(following)
            if following in moves:
                moves[block] = moves.pop(following)
    return [block for block in order if block not in absorbed]


def _rewrite(block: Block, moves: dict[Block, Moves], change: Callable[[str], str]) -> None:
    block.statements = [s._replace(code=change(s.code)) for s in block.statements]
    _rewrite_exit(block, moves, change)


def _rewrite_exit(block: Block, moves: dict[Block, Moves], change: Callable[[str], str]) -> None:
    if isinstance(block.exit, Branch):
        block.exit = block.exit._replace(condition=change(block.exit.condition))
    elif isinstance(block.exit, Leave):
        block.exit = block.exit._replace(code=change(block.exit.code))
    else:
        moves[block] = [(target, change(code)) for target, code in moves[block]]


def _exit_codes(block: Block, moves: dict[Block, Moves]) -> Iterator[str]:
    if isinstance(block.exit, Jump):
        yield from (code for _, code in moves[block])
    else:
        yield block.exit.code if isinstance(block.exit, Leave) else block.exit.condition


def _uses(blocks: Sequence[Block], moves: dict[Block, Moves]) -> Counter[str]:
    codes = [s.code for block in blocks for s in block.statements]
    codes += [code for block in blocks for code in _exit_codes(block, moves)]
    return Counter(variable for code in codes for variable in VARIABLE.findall(code))


def _drop_copies(blocks: Sequence[Block], moves: dict[Block, Moves]) -> None:
    """A variable that only ever gets one other variable's value is that variable."""
    while True:
        sources: dict[str, set[str]] = {}
        for block in blocks:
            assignments = [(s.target, s.code) for s in block.statements if s.target]
            for target, code in (*assignments, *moves.get(block, ())):
                sources.setdefault(target, set()).update({code} - {target})
        same: dict[str, str] = {}
        for target, codes in sources.items():
            if len(codes) == 1 and VARIABLE.fullmatch(code := min(codes)):
                while code in same:
                    code = same[code]
                if code != target:
                    same[target] = code

        def replacement(code: str, same: dict[str, str] = same) -> str:
            while code in same:
                code = same[code]
            return code

        for block in blocks:
            _rewrite(block, moves, lambda code: VARIABLE.sub(lambda m: replacement(m[0]), code))
            block.statements = [s for s in block.statements if s.target not in same]
            if block in moves:
                moves[block] = [
                    (t, code) for t, code in moves[block] if t not in same and t != code
                ]
        if not same:
            return


def _drop_unused(blocks: Sequence[Block], moves: dict[Block, Moves]) -> bool:
    """Drop unused pure statements. Parameters stay: they show when a loop repeats its state."""
    uses, dropped = _uses(blocks, moves), False
    for block in reversed(blocks):
        kept = []
        for statement in reversed(block.statements):
            if statement.is_pure and not uses[statement.target or ""]:
                uses.subtract(VARIABLE.findall(statement.code))
                dropped = True
            else:
                kept.append(statement)
        block.statements = kept[::-1]
    return dropped


def _inline(blocks: Sequence[Block], moves: dict[Block, Moves]) -> None:
    """A pure value that is used once, in its own block, is written where it is used."""
    uses = _uses(blocks, moves)
    for block in blocks:
        codes = [*(s.code for s in block.statements), *_exit_codes(block, moves)]
        local = {variable for code in codes for variable in VARIABLE.findall(code)}
        inlined: dict[str, str] = {}

        def change(code: str, inlined: dict[str, str] = inlined) -> str:
            return inlined.get(code) or VARIABLE.sub(
                lambda m: f"({inlined[m[0]]})" if m[0] in inlined else m[0], code
            )

        kept = []
        for statement in block.statements:
            target, code = statement.target or "", change(statement.code)
            if (
                statement.is_pure
                and uses[target] == 1
                and target in local
                and len(code) < _LONGEST_INLINED
            ):
                inlined[target] = code
            else:
                kept.append(statement._replace(code=code))
        block.statements = kept
        _rewrite_exit(block, moves, change)
