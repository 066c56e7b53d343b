"""A workbench for the semantics of programming languages.

>>> import semantics
>>> semantics.load("while").run("x := 1 + 2")
{'x': 3}
"""

from grammars.budget import OutOfBudget as Undecided
from grammars.source import InvalidInput
from grammars.trees import Node as Term
from semantics.api import Language, load, loads
from semantics.results import Answers, Claim, Derivation, Finding, Outcome, Report, Round, Stuck

__all__ = [
    "Answers",
    "Claim",
    "Derivation",
    "Finding",
    "InvalidInput",
    "Language",
    "Outcome",
    "Report",
    "Round",
    "Stuck",
    "Term",
    "Undecided",
    "load",
    "load_ipython_extension",
    "loads",
]


def load_ipython_extension(shell: object) -> None:
    """`%load_ext semantics` calls this."""
    from semantics import notebook

    notebook.load_ipython_extension(shell)
