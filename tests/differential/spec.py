"""A generated spec, in parts that can be shuffled and dropped."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from random import Random


@dataclass(frozen=True)
class Clause:
    """A rule, an equation or an attribute case."""

    head: str
    goals: Sequence[str] = ()

    def __str__(self) -> str:
        return f"{self.head} when {', '.join(self.goals)}" if self.goals else self.head


@dataclass(frozen=True)
class Block:
    """It `commutes` if no guard can reach its rules, so that the order of their goals is free."""

    title: str
    clauses: Sequence[Clause] = ()
    commutes: bool = False

    def __str__(self) -> str:
        is_judgment = self.title.startswith("judgment")
        lines = [f"R{i}: {c}" if is_judgment else str(c) for i, c in enumerate(self.clauses)]
        return "\n  ".join([self.title, *lines])


@dataclass(frozen=True)
class Spec:
    header: str
    blocks: Sequence[Block]

    def __str__(self) -> str:
        return "\n".join([self.header, *map(str, self.blocks), ""])

    def permuted(self, random: Random) -> "Spec":
        def shuffled(block: Block) -> Block:
            clauses = [Clause(c.head, random.sample(c.goals, len(c.goals))) for c in block.clauses]
            return replace(block, clauses=clauses)

        return replace(self, blocks=[shuffled(b) if b.commutes else b for b in self.blocks])

    def parts(self) -> Iterator[Block | Clause]:
        """What may be dropped: each block before those that it uses, and then clauses."""
        yield from reversed(self.blocks)
        yield from (clause for block in self.blocks for clause in block.clauses)

    def without(self, part: Block | Clause) -> "Spec":
        """A function takes with it the blocks that use it, which may be used by it in turn."""
        if isinstance(part, Clause):
            kept = [
                replace(b, clauses=[c for c in b.clauses if c is not part]) for b in self.blocks
            ]
            return replace(self, blocks=kept)
        spec = replace(self, blocks=[block for block in self.blocks if block.title != part.title])
        if function := re.match(r"function (\w+)", part.title):
            for block in spec.blocks:
                if re.search(rf"\b{function[1]}\b", str(block)):
                    spec = spec.without(block)
        return spec
