"""What search does first, and how much it does. Work is counted, and never timed."""

import pytest

import semantics
from semantics.logic.search import multistep
from semantics.logic.search.store import Store

RACE = '[[(while 1 <= x do y := y + 1) par x := 0]], {"x": 1, "y": 0}'


@pytest.mark.parametrize("engine", [None, "search", "compiled"])
@pytest.mark.parametrize("arrow", ["=>!", "=>*"])
def test_a_query_gives_short_runs_first(arrow, engine):
    found = semantics.load("threads").query(f"({RACE}) {arrow} ([[skip]], ?s)", 5, engine=engine)
    assert [answer["s"]["y"] for answer in found] == [0, 1, 2, 3, 4]


def test_a_query_dives_for_an_end_behind_a_vast_front(monkeypatch):
    monkeypatch.setattr(multistep, "_VISITS_BEFORE_DIVING", 128)
    threads = " par ".join(f"(x{n} := 1; x{n} := 2; x{n} := 3)" for n in range(12))
    found = semantics.load("threads").query(f"([[{threads}]], {{}}) =>! ([[skip]], ?s)", 1)
    assert found == [{"s": {f"x{n}": 3 for n in range(12)}}]


@pytest.mark.parametrize("start", ["", "fn unknown => "])
def test_inference_on_flat_lets_is_linear(monkeypatch, start):
    resolve, calls = Store.resolve, []
    monkeypatch.setattr(Store, "resolve", lambda *args: calls.append(1) or resolve(*args))
    language = semantics.load("miniml")

    def work(count):
        calls.clear()
        lets = "".join(f"let v{n} = (fn x => x) {n} in " for n in range(count))
        assert str(language.run(f"{start}{lets}v0", "type")).endswith("int")
        return len(calls)

    assert work(800) < 6 * work(200)
