"""Traces as data, as text and as DOT."""

from grammars.automata import machine_dot, read_automaton, trace, trace_dot, trace_text
from grammars.support.budget import Budget
from grammars.support.source import Source
from tests.grammars.automata.support import example

GROWING = r"""automaton growing
  states p, q
  start p
  final q
  (p, "a"): Grow() -> q
  Grow() = { new* :
    - [(p, "a"): Grow() -> q]
    + [(p, "a") -> new]
    + [(new, s) -> q] for s in "0".."9" + {"\"", "&", "\\"}
  }
"""


def traced(text):
    return trace(read_automaton(Source("test", GROWING).whole), text, Budget())


def test_text_shows_the_path_and_the_edits():
    assert trace_text(traced("a1")).splitlines() == [
        '0  (p, "a"): Grow() -> q  # abandoned: its action removed it',
        "     before Grow():",
        '       - [(p, "a"): Grow() -> q]',
        '       + [(p, "a") -> @1]',
        r'       + [(@1, s) -> q] for s in {"\"", "&", "0".."9", "\\"}',
        '0  (p, "a") -> @1',
        '1  (@1, "1") -> q',
        "accepted",
    ]


def test_a_rejection_shows_the_path_that_read_furthest():
    assert trace_text(traced("a")).splitlines()[-2:] == [
        '0  (p, "a") -> @1',
        r'rejected at position 1: expected "\"", "&", "0".."9" or "\\"; found the end of the input',
    ]
    assert trace_text(traced("\n")) == r'rejected at position 0: expected "a"; found "\n"'


def test_the_edits_of_a_trace_lead_from_the_first_machine_to_the_last():
    automaton = example("declarations")
    path = trace(automaton, "{AB,I:AB=AB;I=(I)}", Budget())
    machine = automaton.machine
    for edit in (edit for step in path.steps for edit in step.before + step.after):
        for family in edit.removed:
            machine = machine.remove(family)
        for family in edit.added:
            machine = machine.add(family)
    assert machine == path.machine != automaton.machine
    assert "(γ S2, L8, α) -> (γ, S2, id α)" in trace_text(path)
    assert machine_dot(automaton).count("subgraph cluster") == 3


def test_dot_colours_the_changes_and_escapes_labels():
    after, before = trace_dot(traced("a1")).split("subgraph cluster_before")
    assert r'[label="\"a\"\nbefore Grow()", style=solid, color=firebrick' in before
    label = r'"for s in {\"\\\"\", \"&amp;\", \"0\"..\"9\", \"\\\\\"}"'
    assert f"[label={label}, style=solid, color=forestgreen" in after
    assert '"@1"' in after
    assert '"@1"' not in before
