"""Adaptive automata: their notation, recognizer and traces, and grammars converted to them."""

from grammars.automata.automaton import Automaton
from grammars.automata.cfg_to_pda import from_grammar
from grammars.automata.elaborator import read_automaton
from grammars.automata.recognizer import Accepted, Rejected, Trace, recognize, trace
from grammars.automata.render import describe, machine_dot, trace_dot, trace_text
from grammars.automata.transitions import quote

__all__ = [
    "Accepted",
    "Automaton",
    "Rejected",
    "Trace",
    "describe",
    "from_grammar",
    "machine_dot",
    "quote",
    "read_automaton",
    "recognize",
    "trace",
    "trace_dot",
    "trace_text",
]
