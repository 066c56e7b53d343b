"""Names, values and clauses as Prolog text. No text of a user's passes through as it is."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter
from collections.abc import Hashable, Iterable, Sequence

from grammars.support.numerals import write_integer
from lambda_machine.core.terms import plain
from semantics.notation.symbols.symbol_table import SymbolTable
from semantics.render.prolog import library

_OPERATORS = """as discontiguous div divmod dynamic initialization is is_a meta_predicate mod
module_transparent multifile public rdiv rem table tdiv thread_initialization thread_local tnot
volatile xor true false"""
_VALUES = "map set tuple closure hole"
_VARIABLE = re.compile("\0([^\1]*)\1")
_WIDTH = 100  # a longer clause gets a line for each goal


def string(text: str) -> str:
    def character(c: str) -> str:
        return f"\\{c}" if c in '"\\' else c if " " <= c <= "~" else f"\\x{ord(c):x}\\"

    return f'"{"".join(map(character, text))}"'


def atom(name: str) -> str:
    """The author's own name, as it is."""
    if name in _OPERATORS.split():
        return f"({name})"
    quoted = string(name)[1:-1].replace("'", "\\'")
    return name if re.fullmatch("[a-z][A-Za-z0-9_]*", name) else f"'{quoted}'"


def scalar(value: int | str) -> str:
    return string(value) if isinstance(value, str) else write_integer(value)


def comment(text: str) -> str:
    return "% " + "".join(c if c.isprintable() else " " for c in " ".join(text.split()))


def compound(name: str, *args: str) -> str:
    return f"{name}({', '.join(args)})" if args else name


def listed(items: Iterable[str]) -> str:
    return f"[{', '.join(items)}]"


def variable(key: str) -> str:
    """It stands in a text until `Names.clause` has seen whether it occurs twice."""
    return f"\0{key}\1"


def _ascii(text: str) -> str:
    """Greek letters by their names, and accents dropped."""
    spelt = [
        unicodedata.name(c).split()[-1].lower() if "Α" <= c <= "ω" and c.isalpha() else c
        for c in unicodedata.normalize("NFD", text.replace("'", "Prime"))
        if not unicodedata.combining(c)
    ]
    return re.sub("[^A-Za-z0-9]+", "_", "".join(spelt)).strip("_")


class Atoms:
    """Gives each thing an atom of its own that needs no quotes."""

    def __init__(self, reserved: Iterable[str]) -> None:
        self._reserved = set(reserved)
        self._given: dict[Hashable, str] = {}
        self._taken: set[str] = set()

    def of(self, key: Hashable, name: str) -> str:
        if key not in self._given:
            stem = re.sub("(?<=[a-z])(?=[A-Z])", "_", _ascii(name)).lower()
            stem = stem if stem[:1].isalpha() else f"name{stem}"
            self._given[key] = _unused(f"{stem}_" if stem in self._reserved else stem, self._taken)
        return self._given[key]


def _unused(stem: str, taken: set[str]) -> str:
    name, number = stem, 1
    while name in taken:
        number += 1
        name = f"{stem}_{number}" if stem[-1].isdigit() else f"{stem}{number}"
    taken.add(name)
    return name


class Names:
    """The Prolog names of a language's predicates and constructors, and of a clause's variables."""

    def __init__(self, vocabulary: SymbolTable) -> None:
        self._vocabulary = vocabulary
        self.predicates = Atoms([*_OPERATORS.split(), *library.names()])
        self.constructors = Atoms([*_OPERATORS.split(), *_VALUES.split()])

    def _stem(self, key: str) -> str:
        name = "V" if key.startswith("t#-") else plain(key)
        root = self._vocabulary.root_of(name) or ""
        if root[:1].islower() and root[0].upper() + root[1:] in self._vocabulary.merged.roots:
            name = f"{self._vocabulary.sort_of(name)}{name.removeprefix(root)}"  # `s` beside `S`
        name = _ascii(name)
        return name[0].upper() + name[1:] if name[:1].isalpha() else f"X{name}"

    def clause(self, head: str, goals: Sequence[str] = (), neck: str = ":-") -> str:
        counts = Counter(_VARIABLE.findall("".join([head, *goals])))
        taken: set[str] = set()
        spelt = {k: _unused(self._stem(k), taken) if n > 1 else "_" for k, n in counts.items()}
        head, *goals = (_VARIABLE.sub(lambda m: spelt[m[1]], text) for text in (head, *goals))
        if not goals:
            return f"{head}."
        line = f"{head} {neck} {', '.join(goals)}."
        if len(line) <= _WIDTH and (len(goals) == 1 or neck != ":-") and "\n" not in line:
            return line
        return f"{head} {neck}\n    " + ",\n    ".join(goals) + "."
