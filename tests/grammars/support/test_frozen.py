"""A `frozen` class behaves as the dataclass that it stands in for."""

import copy
import pickle
from dataclasses import FrozenInstanceError, dataclass, field, fields, replace

import pytest

from grammars.support.frozen import frozen


@frozen
class Point:
    x: int
    y: int = 0
    notes: list = field(default_factory=list, compare=False, repr=False, kw_only=True)


@frozen
class Labelled(Point):
    label: str = ""


@frozen(eq=False)
class Unique:
    value: int


def test_fields_are_given_by_place_by_name_or_by_default():
    assert vars(Labelled(1, label="a")) == {"x": 1, "y": 0, "notes": [], "label": "a"}
    assert Point(1).notes is not Point(1).notes
    assert [each.name for each in fields(Point)] == ["x", "y", "notes"]
    with pytest.raises(TypeError, match=r"Point.__init__\(\) takes"):
        Point(1, 2, [])


def test_equality_is_by_class_and_compared_fields():
    assert len({Point(1), Point(1, notes=["a"]), Point(2), Labelled(1)}) == 3
    assert Point(1) != Labelled(1) and Unique(1) != Unique(1)


def test_it_is_frozen_and_can_be_copied_matched_and_shown():
    point = Labelled(1, 2, "a")
    with pytest.raises(FrozenInstanceError):
        Point(1).x = 2
    with pytest.raises(FrozenInstanceError):
        del point.label
    assert copy.copy(point) == pickle.loads(pickle.dumps(point)) == point
    assert repr(replace(point, y=5)) == "Labelled(x=1, y=5, label='a')"
    assert Labelled.__match_args__ == ("x", "y", "label")


def test_a_dataclass_may_extend_it():
    @dataclass(frozen=True)
    class Weighted(Point):
        weight: int = 1

    assert Weighted(1, 2, 3).weight == 3
