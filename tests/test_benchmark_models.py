"""A few of the 50 bugs. `python -m benchmarks.bugs --witnesses` confirms them all."""

import re
from math import inf

import pytest

from benchmarks import bugs
from benchmarks.bugs import Bug, Timing


def test_each_variant_of_each_model_has_a_witness():
    variants = [
        Bug(path.stem, int(number))
        for path in (bugs.HERE / "models").glob("*.sem")
        for number in re.findall(r"^variant (\w+)", path.read_text(encoding="utf-8"), re.M)
    ]
    assert (sorted(variants), len(variants)) == (sorted(bugs.BUGS), 50)


@pytest.mark.parametrize(
    "bug",
    [Bug("poly-stlc", 4), Bug("list-machine", 2), Bug("rbtrees", 3), Bug("rvm", 14)],
    ids=lambda bug: bug.name,
)
def test_a_witness_refutes_its_variant_and_not_the_model(bug):
    assert bugs.is_confirmed(bug)


def test_the_table_has_a_row_for_each_tool():
    ours = {Bug("rvm", 2): Timing(0.5), Bug("rvm", 14): Timing(inf)}
    assert bugs.table({"ours": ours, "theirs": {Bug("rvm", 3): Timing(2)}})[2:] == [
        "| `rvm` | ours | 0.50 |  |  |  |  | none |  |  |  |",
        "|  | theirs |  | 2.00 |  |  |  |  |  |  |  |",
    ]
