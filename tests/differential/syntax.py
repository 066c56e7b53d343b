"""A random object syntax, its programs, and their bound names.

Values are held as plain trees: an int, a str, or a tuple of a label and its parts. The renaming
here shares no code with the workbench's, so that each checks the other.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from random import Random
from typing import NamedTuple, TypeAlias

from tests.differential.expressions import NAMES

Tree: TypeAlias = int | str | tuple
LIST = "[]"


class Binds(NamedTuple):
    source: int
    scopes: tuple[int, ...]
    is_sequential: bool = False


# The slots of a production, by their roots, and its binders.
PLAIN = [("e",), ("e", "e"), ("e", "e"), ("x", "e"), ("n", "e"), ("e", "e", "e"), ("x",), ("es",)]
BINDING = [
    (("x", "e"), [Binds(0, (1,))]),
    (("x", "e", "e"), [Binds(0, (2,))]),
    (("x", "e", "e"), [Binds(0, (1, 2))]),
    (("x", "x", "e"), [Binds(0, (2,)), Binds(1, (2,))]),
    (("x", "e", "x", "e"), [Binds(0, (1,)), Binds(2, (3,))]),
    (("xs", "e"), [Binds(0, (1,))]),
    (("p", "e", "e"), [Binds(0, (2,))]),
    (("bs", "e"), [Binds(0, (1,))]),
    (("bs", "e"), [Binds(0, (0, 1))]),
    (("bs", "e"), [Binds(0, (1,), is_sequential=True)]),
]
PATTERN_SYNTAX = """\
  Pattern p ::= x | "both" "(" p1 "," p2 ")" -> Both exports p1, p2
    | "field" "(" x "," p ")" -> Field exports p
  Binding b ::= "be" "(" p "," e ")" -> Be exports p"""
_ITEMS = {"es": "e", "xs": "x", "bs": "b"}


@dataclass(frozen=True)
class Construct:
    """A production of `Term`. `Op1` is written `op1(…, …)`, and a list in it `<…; …>`."""

    name: str
    slots: Sequence[str]
    binders: Sequence[Binds] = ()

    def production(self) -> str:
        names = [f"{_ITEMS.get(root, root)}{i}" for i, root in enumerate(self.slots)]
        parts = [
            f'"<" sep({name}, ";") ">"' if root in _ITEMS else name
            for root, name in zip(self.slots, names, strict=True)
        ]
        text = f'"{self.name.lower()}" "(" ' + ' "," '.join(parts) + f' ")" -> {self.name}'
        for source, scopes, is_sequential in self.binders:
            later = [f"later {names[source]}"] if is_sequential else []
            text += f" binds {names[source]} in {', '.join(later + [names[i] for i in scopes])}"
        return text

    def node(self, args: Sequence[str]) -> str:
        return f"{self.name}({', '.join(args)})"

    def quote(self, args: Sequence[str]) -> str:
        parts = [f"<{a}>" if r in _ITEMS else a for r, a in zip(self.slots, args, strict=True)]
        return f"[[{self.name.lower()}({', '.join(parts)})]]"

    def binders_of(self, slot: int) -> list[int]:
        return [binds.source for binds in self.binders if slot in binds.scopes]

    def is_binder(self, slot: int) -> bool:
        return any(binds.source == slot for binds in self.binders)


def phrase(random: Random, constructs: Sequence[Construct], root: str, size: int) -> Tree:
    """A random phrase of a slot, with about `size` constructs."""
    if root in _ITEMS:
        length = random.randint(0, 2)
        return (LIST, *[phrase(random, constructs, _ITEMS[root], size // 2) for _ in range(length)])
    if root == "b":
        return ("Be", *[phrase(random, constructs, part, size) for part in "pe"])
    if root == "p" and random.random() < 0.35:
        name, parts = random.choice([("Both", "pp"), ("Field", "xp")])
        return (name, *[phrase(random, constructs, part, 0) for part in parts])
    if root == "e" and size > 0:
        construct = random.choice(constructs)
        shares = [0] * len(construct.slots)
        terms = [i for i, slot in enumerate(construct.slots) if slot in ("e", "es", "bs")]
        for _ in range(size - 1 if terms else 0):
            shares[random.choice(terms)] += 1
        slots = zip(construct.slots, shares, strict=True)
        return (construct.name, *[phrase(random, constructs, *slot) for slot in slots])
    if root == "n" or (root == "e" and random.random() < 0.55):
        return random.randint(0, 3)
    return random.choice(NAMES)


def text(tree: Tree) -> str:
    if not isinstance(tree, tuple):
        return str(tree)
    if tree[0] == LIST:
        return f"<{'; '.join(map(text, tree[1:]))}>"
    return f"{tree[0].lower()}({', '.join(map(text, tree[1:]))})"


def size(tree: Tree) -> int:
    return 1 + sum(map(size, tree[1:])) if isinstance(tree, tuple) else 0


def smaller(tree: Tree) -> Iterator[Tree]:
    """Trees with one node replaced by a part of it or by 0. Not all of them are programs."""
    if isinstance(tree, tuple):
        yield from (*tree[1:], 0)
        for index in range(1, len(tree)):
            yield from ((*tree[:index], part, *tree[index + 1 :]) for part in smaller(tree[index]))


def canonical(tree: Tree, constructs: Sequence[Construct]) -> Tree:
    """The same tree, with each bound name spelt after its binder's place."""
    return _Renaming({each.name: each for each in constructs}).term(tree, {}, 0)


_Spellings: TypeAlias = Mapping[str, str]


@dataclass(frozen=True)
class _Renaming:
    constructs: Mapping[str, Construct]

    def term(self, tree: Tree, around: _Spellings, depth: int) -> Tree:
        if not isinstance(tree, tuple):
            return around.get(tree, tree)
        label, *args = tree
        if (construct := self.constructs.get(label)) is None:
            return (label, *[self.term(arg, around, depth) for arg in args])
        scopes, own = [around] * len(args), {}
        for source, slots, is_sequential in construct.binders:
            if is_sequential:
                args[source], new = self.in_turn(args[source], around, depth)
            else:
                new = own[source] = _spellings(args[source], f"r{depth}s{source}")
            for slot in slots:
                scopes[slot] = {**scopes[slot], **new}
        for index, root in enumerate(construct.slots):
            if index in own:
                args[index] = self.pattern(args[index], own[index], scopes[index], depth + 1)
            elif root in ("e", "es"):
                args[index] = self.term(args[index], scopes[index], depth + 1)
        return (label, *args)

    def in_turn(self, items: tuple, around: _Spellings, depth: int) -> tuple[Tree, _Spellings]:
        renamed, bound = [], {}
        for index, item in enumerate(items[1:]):
            new = _spellings(item, f"r{depth}i{index}")
            renamed.append(self.pattern(item, new, {**around, **bound}, depth + 1))
            bound |= new
        return (LIST, *renamed), bound

    def pattern(self, tree: Tree, own: _Spellings, around: _Spellings, depth: int) -> Tree:
        match tree:
            case ("Field", label, inner):
                return ("Field", label, self.pattern(inner, own, around, depth))
            case ("Be", left, right):
                return (
                    "Be",
                    self.pattern(left, own, around, depth),
                    self.term(right, around, depth),
                )
            case (label, *parts):
                return (label, *[self.pattern(part, own, around, depth) for part in parts])
        return own[tree]


def _spellings(pattern: Tree, prefix: str) -> dict[str, str]:
    return {name: f"{prefix}n{i}" for i, name in enumerate(dict.fromkeys(_exported(pattern)))}


def _exported(pattern: Tree) -> list[str]:
    match pattern:
        case ("Field", _, inner) | ("Be", inner, _):
            return _exported(inner)
        case (_, *parts):
            return [name for part in parts for name in _exported(part)]
    return [pattern]
