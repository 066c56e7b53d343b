import subprocess
import sys

from hypothesis import given
from hypothesis import strategies as st

from lambda_machine.core.tries import PlainTrie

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


def test_a_large_state_needs_no_rpds():
    script = (
        "import sys; sys.modules['rpds'] = None; import semantics;"
        "state = semantics.load('while').run('; '.join(f'x{n} := {n}' for n in range(99)));"
        "print(state == {f'x{n}': n for n in range(99)})"
    )
    finished = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert finished.stdout == "True\n", finished.stderr
