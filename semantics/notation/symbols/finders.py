"""The sites of `binds (names p) in e`, where a function of the spec lists a pattern's names.

The function gives names, and not their places. One name may also stand in a label or on the right
of a `let`, so the function is asked again, about a copy in which each place has a name of its own.
"""

from __future__ import annotations

from collections.abc import Callable, Container, Iterator, Mapping

from grammars.support.frozen import frozen
from grammars.terms.names import fresh_name, strings_in
from grammars.terms.trees import Compound, Constructor, Node, Path, Value, subvalues, walk


@frozen
class Finder:
    """Finds the names that a pattern binds, and their places, by a function of the spec.

    `ordinary` are the constructors of terms, inside which names are seldom declared. `pairs`
    are those of a pattern that is made of two others, as an or-pattern is.
    """

    call: Callable[[Value], Value]
    ordinary: Container[Constructor]
    pairs: Container[Constructor]
    is_name: Callable[[str], bool]

    def __call__(self, pattern: Value) -> list[tuple[Path, str]]:
        names = self._names(pattern)
        found = self._sites(pattern, names, self.ordinary)
        if {name for _, name in found} != set(names):
            found = self._sites(pattern, names, ())
        written = {name for _, name in found}
        implicit = [name for name in dict.fromkeys(names) if name not in written]
        return found + [((~index,), name) for index, name in enumerate(implicit)]

    def _names(self, pattern: Value) -> list[str]:
        return [value for value in subvalues(self.call(pattern)) if type(value) is str]

    def _sites(
        self, pattern: Value, names: list[str], skipped: Container[Constructor]
    ) -> list[tuple[Path, str]]:
        places = _places(pattern, (), set(names), skipped)
        spellings = [name for _, name in places]
        taken, marks = strings_in(pattern) if len(places) > len(set(names)) else set(names), {}
        for path, name in places:
            if spellings.count(name) > 1:
                marks[path] = fresh_name(name, taken, self.is_name)
                taken.add(marks[path])
        if not marks:
            return places
        listed = self._listed(_marked(pattern, marks), set(marks.values()), set())
        chosen = [(path, name) for path, name in places if marks.get(path, name) in listed]
        # A function that goes by a name's spelling may not know its marks.
        lost = set(spellings) - {name for _, name in chosen}
        return sorted(chosen + [(path, name) for path, name in places if name in lost])

    def _listed(self, marked: Value, marks: set[str], before: set[str]) -> set[str]:
        """The names so far, with those of this pattern and of the alternatives in it.

        Both sides of an or-pattern bind the same names, so a function may look at only one. It is
        asked about the other by swapping the two.
        """
        found = set(self._names(marked))
        if found <= before:
            return before
        listed = before | found
        for path, node in _nodes(marked, ()):
            if node.con in self.pairs:
                sides = [strings_in(side) for side in node.args]
                unread = [side for side in sides if not side & found]
                if len(unread) == 1 and unread[0] & (marks - listed):
                    swapped = _marked(marked, {path: Node(node.con, node.args[::-1])})
                    listed = self._listed(swapped, marks, listed)
        return listed


def _nodes(value: Value, path: Path) -> Iterator[tuple[Path, Node]]:
    if type(value := walk(value)) is Node:
        yield path, value
    if isinstance(value, Compound):
        for index, part in enumerate(value.parts()):
            yield from _nodes(part, (*path, index))


def _places(
    value: Value, path: Path, names: set[str], skipped: Container[Constructor]
) -> list[tuple[Path, str]]:
    if type(value := walk(value)) is str:
        return [(path, value)] if value in names else []
    if not isinstance(value, Compound) or (type(value) is Node and value.con in skipped):
        return []
    parts = enumerate(value.parts())
    return [place for i, part in parts for place in _places(part, (*path, i), names, skipped)]


def _marked(value: Value, marks: Mapping[Path, Value]) -> Value:
    if () in marks:
        return marks[()]
    if not marks or not isinstance(value := walk(value), Compound):
        return value
    return value.with_parts(
        [
            _marked(part, {path[1:]: mark for path, mark in marks.items() if path[0] == index})
            for index, part in enumerate(value.parts())
        ]
    )
