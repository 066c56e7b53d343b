import subprocess
import sys

import grimp
from hypothesis import given
from hypothesis import strategies as st

from grammars.support.tries import PlainSet, PlainTrie

KEYS = st.integers(0, 5).map(lambda n: n * 31 * 31) | st.integers(-40, 40) | st.text("ab")


@given(st.dictionaries(KEYS, st.integers()), st.lists(st.tuples(KEYS, st.none() | st.integers())))
def test_every_version_of_a_trie_stays_equal_to_its_dict(start, updates):
    versions = [(PlainTrie(start), start)]
    for key, value in updates:
        trie, model = versions[-1]
        if value is not None:
            versions.append((trie.insert(key, value), model | {key: value}))
        elif key in trie:
            versions.append((trie.remove(key), {k: v for k, v in model.items() if k != key}))
    for trie, model in versions:
        assert (dict(trie), len(trie)) == (model, len(model))


def test_a_set_keeps_its_earlier_versions():
    first = PlainSet([1, 2])
    second = first.insert(3).insert(3).discard(1).discard(7)
    assert (sorted(first), sorted(second), len(second)) == ([1, 2], [2, 3], 2)
    assert not PlainSet()


def test_large_states_and_automata_need_no_rpds():
    script = """
import sys
sys.modules["rpds"] = None
import semantics
state = semantics.load("while").run("; ".join(f"x{n} := {n}" for n in range(99)))
assert state == {f"x{n}": n for n in range(99)}
for name in ("anbncn", "declarations", "ww"):
    assert semantics.load(name).check("examples").verdict == "proved"
"""
    subprocess.run([sys.executable, "-c", script], check=True)


def test_nothing_else_imports_rpds():
    packages = "semantics", "lambda_machine", "grammars"
    graph = grimp.build_graph(*packages, include_external_packages=True, cache_dir=None)
    assert graph.find_modules_that_directly_import("rpds") == {"grammars.support.tries"}
