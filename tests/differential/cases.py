"""What is put to a language, and what comes back, as plain trees that any back end can give."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from random import Random
from shlex import quote
from typing import TypeAlias

from grammars.support.source import from_text
from grammars.terms.lists import List
from grammars.terms.trees import Kind, Node, Value, walk
from lambda_machine.core.values import FALSE, TRUE, Bool, Map, Set
from semantics.logic.spelling import sees_names
from semantics.runtime.model import LoadedLanguage
from semantics.runtime.querying import Query
from tests.differential import syntax
from tests.differential.expressions import NAMES
from tests.differential.languages import Language
from tests.differential.syntax import LIST, Tree

# All the results, or None if that is undecided, or the text of a crash.
Outcome: TypeAlias = list[Tree] | str | None
_SIZES = (1, 2, 2, 2, 3, 3, 4, 6)
PROGRAMS = 160  # for each language; enough to outweigh loading and compiling it
_GIVENS, _QUERIES = 4, 4  # for each program, and for each semantics
_LEAF = re.compile(r"\b\w\b")
_RANGES = [("?n", "[0, 1, 2]"), ("?t", "[true, false]"), ("?x", '["a", "b", "c"]')]


@dataclass(frozen=True)
class Run:
    semantics: str
    program: Tree
    state: tuple[tuple[str, int], ...]
    flag: bool
    other: Tree

    @property
    def inputs(self) -> tuple[Tree, ...]:
        state = ("map", *[("pair", *entry) for entry in self.state])
        return self.program, state, ("true",) if self.flag else ("false",), self.other

    def command(self, path: str) -> str:
        state = ", ".join(f'"{name}": {value}' for name, value in self.state)
        givens = f"s={{{state}}}, t={str(self.flag).lower()}, e_other=[[{syntax.text(self.other)}]]"
        options = f"-s {self.semantics} --given {quote(givens)}"
        return f"semantics run {path} -e {quote(syntax.text(self.program))} {options}"


@dataclass(frozen=True)
class Question:
    semantics: str
    goals: str

    def command(self, path: str) -> str:
        return f"semantics query {path} {quote(self.goals)} -n 0"


Case: TypeAlias = Run | Question


class Subject:
    """A generated language, loaded."""

    def __init__(self, language: Language) -> None:
        self.language = language
        self.model = LoadedLanguage.from_source(from_text("<spec>", str(language.spec)), Path())
        self.value, self.query = cache(self._value), cache(self._query)

    def _query(self, goals: str) -> Query:
        return Query(self.model, from_text("<query>", goals))

    def _value(self, tree: Tree) -> Value:
        match tree:
            case ("true",) | ("false",):
                return TRUE if tree == ("true",) else FALSE
            case ("map", *pairs):
                return Map.of({key: value for _, key, value in pairs})
            case (label, *parts):
                values = tuple(map(self.value, parts))
                constructors = self.model.language.signature.constructors
                return List.of(values) if label == LIST else constructors[label].build(values)
        return tree

    def sees_names(self, case: Case) -> bool:
        return sees_names(self.model.theory.relations[case.semantics])

    def agree(self, case: Case, left: Sequence[Tree], right: Sequence[Tree]) -> bool:
        """Bound names count where the rules may see them. A result that comes twice differs."""
        if left == right or Counter(left) == Counter(right):
            return True
        if isinstance(case, Run) and self.sees_names(case):
            return False
        return Counter(map(self.canonical, left)) == Counter(map(self.canonical, right))

    def canonical(self, tree: Tree) -> Tree:
        return syntax.canonical(tree, self.language.constructs)


def plain(value: Value) -> Tree:
    value = walk(value)
    if type(value) is int or type(value) is str:
        return value
    if type(value) is Node:
        label = "tuple" if value.con.kind is Kind.TUPLE else value.con.name
        return (label, *map(plain, value.args))
    if type(value) is Map:
        return table("map", [("pair", plain(k), plain(v)) for k, v in value.entries.items()])
    if type(value) is Set:
        return table("set", map(plain, value.parts()))
    if type(value) is List:
        return (LIST, *map(plain, value.parts()))
    return (value.name,) if type(value) is Bool else ("unknown",)


def table(label: str, members: Iterable[Tree]) -> Tree:
    return (label, *sorted(members, key=repr))


def generate(random: Random, subject: Subject, programs: int) -> list[Case]:
    """The same programs and givens for each semantics, and some queries of each."""
    runs, constructs = [], subject.language.constructs
    for _ in range(programs):
        program = syntax.phrase(random, constructs, "e", random.choice(_SIZES))
        similar = [subject.canonical(program), program, respelt(random, program)]
        for _ in range(_GIVENS):
            state = tuple((x, random.randint(-1, 3)) for x in NAMES if random.random() < 0.9)
            runs.append(Run("", program, state, random.random() < 0.5, random.choice(similar)))
    cases: list[Case] = []
    for name in subject.model.language.meanings:
        cases += dict.fromkeys(_for(name, run) for run in runs)
        cases += _questions(random, name, random.sample(runs, _QUERIES))
    return cases


def _for(name: str, run: Run) -> Run:
    """Givens that a semantics ignores are fixed, so that no run is counted twice."""
    other = run.other if name == "compared" else 0
    if name in ("compared", "rewritten"):
        return Run(name, run.program, (), False, other)
    return replace(run, semantics=name, other=other)


def respelt(random: Random, tree: Tree) -> Tree:
    """With some names changed, bound or not, so that it is often nearly the same term."""
    if isinstance(tree, tuple):
        return (tree[0], *[respelt(random, part) for part in tree[1:]])
    return random.choice(NAMES) if isinstance(tree, str) and random.random() < 0.3 else tree


def _questions(random: Random, name: str, runs: Sequence[Run]) -> Iterator[Question]:
    """Queries whose givens and program hold unknowns with a few values. Results may be known."""
    for run in runs:
        number, flag = random.randint(0, 3), random.choice(["?t", "true", "false"])
        program, other = f"[[{syntax.text(run.program)}]]", f"[[{syntax.text(run.other)}]]"
        if (leaves := list(_LEAF.finditer(program))) and random.random() < 0.5:
            leaf = random.choice(leaves)
            unknown = "?x" if leaf[0] in NAMES else "?n"
            program = program[: leaf.start()] + unknown + program[leaf.end() :]
        call = f'{name} {program} {{"a": ?n, "b": {number}, "c": 1}} {flag} {other}'
        known = other if name == "rewritten" else f"({number}, ?s)"
        result = random.choice(["?result", "?result", str(number), known, known])
        goals = [f"{call} = {result}"] * random.randint(1, 2)  # a second call only checks
        goals += [f"has {values} {unknown}" for unknown, values in _RANGES if unknown in call]
        yield Question(name, ", ".join(random.sample(goals, len(goals))))
