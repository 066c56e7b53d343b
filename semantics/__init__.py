"""A workbench for the semantics of programming languages.

>>> import semantics
>>> semantics.load("while").run("x := 1 + 2")
{'x': 3}
"""

from grammars.budget import OutOfBudget as Undecided
from grammars.source import InvalidInput
from grammars.trees import Node as Term
from semantics.api import Language, load, loads
from semantics.results import Answers, Claim, Finding, Outcome, Report, Round, Stuck

__all__ = [
    "Answers",
    "Claim",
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
    "loads",
]
