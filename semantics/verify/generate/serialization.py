"""Cases as flat tuples of plain data, which mean the same in every process."""

from __future__ import annotations

import marshal
from collections.abc import Sequence
from hashlib import blake2b

from grammars.terms.lists import List
from grammars.terms.trees import Compound, Kind, Node, Value, has_kind, subvalues, tuple_constructor
from lambda_machine.core.sorts import HOLE
from lambda_machine.core.values import FALSE, TRUE, Bool, Float, Map, Set
from semantics.notation.language import CheckedSpec
from semantics.verify.generate.positions import Case

# Parents come before their parts. A pair is a label and the number of its parts.
Packed = tuple[int | float | str | tuple[str, int], ...]


class Packer:
    """Packs and unpacks the cases of one language.

    A function has no flat form, and is packed as its place among those of the `known` cases.
    """

    def __init__(self, language: CheckedSpec, known: Sequence[Case]) -> None:
        self._constructors = {c.name: c for c in language.signature.constructors.values()}
        inside = subvalues(*(value for case in known for value in case))
        self._whole = [TRUE, FALSE, HOLE, *(v for v in inside if has_kind(v, Kind.FUNCTION))]

    def pack(self, case: Case) -> Packed:
        found: list[int | float | str | tuple[str, int]] = []
        pending = list(case)
        while pending:
            value = pending.pop()
            if not isinstance(value, Compound):
                assert isinstance(value, int | str)
                found.append(value)
            elif type(value) is Float:
                found.append(value.number)
            elif type(value) is Bool or value is HOLE or has_kind(value, Kind.FUNCTION):
                found.append(("#whole", self._whole.index(value)))
            else:
                parts = value.parts()
                if type(value) is Map:
                    parts = [p for key in value.sorted_keys() for p in (key, value.entries[key])]
                label = value.con.name if type(value) is Node else f"#{type(value).__name__}"
                found.append((label, len(parts)))
                pending += parts
        return tuple(found)

    def unpack(self, packed: Packed) -> Case:
        stack: list[Value] = []
        for item in reversed(packed):
            if isinstance(item, float):
                stack.append(Float(item))
            elif not isinstance(item, tuple):
                stack.append(item)
            elif item[0] == "#whole":
                stack.append(self._whole[item[1]])
            else:
                start = len(stack) - item[1]
                stack[start:] = [self._built(item[0], stack[start:])]
        return tuple(stack)

    def _built(self, label: str, parts: list[Value]) -> Value:
        if label == "#List":
            return List.of(parts)
        if label == "#Set":
            return Set.containing(parts)
        if label == "#Map":
            return Map.of(dict(zip(parts[::2], parts[1::2], strict=True)))
        return Node(self._constructors.get(label) or tuple_constructor(len(parts)), tuple(parts))


def fingerprint(packed: Packed) -> bytes:
    # Later versions of the format note which objects are shared, and so differ for equal cases.
    return blake2b(marshal.dumps(packed, 2), digest_size=8).digest()
