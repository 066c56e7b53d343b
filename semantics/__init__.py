"""A workbench for the semantics of programming languages.

>>> import semantics
>>> semantics.load("while").run("x := 1 + 2")
{'x': 3}
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from grammars.support.budget import OutOfBudget as Undecided
    from grammars.support.source import InvalidInput
    from grammars.terms.trees import Node as Term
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
_HOMES = {
    "Undecided": ("grammars.support.budget", "OutOfBudget"),
    "InvalidInput": ("grammars.support.source", "InvalidInput"),
    "Term": ("grammars.terms.trees", "Node"),
    **{name: ("semantics.api", name) for name in ("Language", "load", "loads")},
}


def __getattr__(name: str) -> object:
    """Imports on first use, since pytest loads this package for its plugin in every project."""
    if name not in __all__:
        raise AttributeError(f"module 'semantics' has no attribute {name!r}")
    module, original = _HOMES.get(name, ("semantics.results", name))
    return getattr(import_module(module), original)


def __dir__() -> list[str]:
    return __all__


def load_ipython_extension(shell: object) -> None:
    """`%load_ext semantics` calls this."""
    from semantics import notebook

    notebook.load_ipython_extension(shell)
