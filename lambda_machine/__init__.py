"""The lambda machine: lambda terms to values.

>>> import lambda_machine
>>> lambda_machine.evaluate(r"(\\x. x + 1) 6")
7
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from grammars.support.budget import Budget, OutOfBudget, with_usual_recursion
from grammars.support.source import InvalidInput, did_you_mean, from_text, invalid
from lambda_machine.core.conversion import to_python
from lambda_machine.core.errors import Failure

if TYPE_CHECKING:
    from lambda_machine.cek import Step, Strategy

__all__ = ["Failure", "InvalidInput", "OutOfBudget", "Step", "evaluate"]


def __getattr__(name: str) -> object:
    """Imports the CEK machine on first use, since a language's run needs only the compiler."""
    if name != "Step":
        raise AttributeError(f"module 'lambda_machine' has no attribute {name!r}")
    from lambda_machine.cek import Step

    return Step


def __dir__() -> list[str]:
    return __all__


def evaluate(
    term: str,
    strategy: Strategy = "value",
    *,
    trace: Callable[[Step], None] | None = None,
    time: float | None = 60,
) -> Any:
    """The value of a term, by "value", by "name" or by "need". `trace` is called at each step.

    Raises `InvalidInput` for a term that is malformed or has a free variable, `Failure` for one
    with no value, and `OutOfBudget` if a limit is reached first.
    """
    from lambda_machine.cek import STRATEGIES, run
    from lambda_machine.syntax.resolver import closed_term

    if strategy not in STRATEGIES:
        hint = did_you_mean(str(strategy), STRATEGIES, "use value, name or need")
        raise invalid(None, f"there is no strategy `{strategy}`", hint)
    if trace is not None:
        trace = with_usual_recursion(trace, "trace")
    with Budget(time).active() as budget:
        return to_python(run(closed_term(from_text("<term>", term)), strategy, budget, trace))
