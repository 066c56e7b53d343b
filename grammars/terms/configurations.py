"""Configurations: nodes whose slots have names."""

from __future__ import annotations

from collections.abc import Sequence

from grammars.terms.trees import Constructor, Node, Sort, Writer


class Configuration(Constructor):
    """The one constructor of a sort such as `State = (k: Control, env: Env)`, and named as it."""

    def __init__(self, name: str, labels: Sequence[str]) -> None:
        super().__init__(name, len(labels))
        self.labels = tuple(labels)  # the names of its parts

    def restricted(self, indices: Sequence[int]) -> Configuration:
        """One that has only some of the parts, to show them. Its name tells it from the others."""
        labels = [self.labels[index] for index in indices]
        return Configuration(f"{self.name}({', '.join(labels)})", labels)

    def write(self, node: Node, out: Writer) -> None:
        out.add("(" if self.labels else "(...")
        for index, (label, part) in enumerate(zip(self.labels, node.args, strict=True)):
            out.add(f", {label}: " if index else f"{label}: ")
            out.value(part)
        out.add(")")


def configurations_in(sort: Sort | None) -> list[Configuration]:
    """Those that a value of the sort may be."""
    roots = [shape.root() for shape in sort.shapes] if sort else []
    return [root for root in dict.fromkeys(roots) if isinstance(root, Configuration)]


def configuration_of(sort: Sort | None) -> Configuration | None:
    """The one that every value of the sort is."""
    roots = {shape.root() for shape in sort.shapes} if sort else set()
    only = roots.pop() if len(roots) == 1 else None
    return only if isinstance(only, Configuration) else None
