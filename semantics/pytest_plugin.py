"""With `pytest --sem`, each example, comparison and property of a `.sem` file is a test.

Pytest loads this module in every project where the workbench is installed, so the workbench
itself is imported only once a file is collected.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pytest

if TYPE_CHECKING:
    from semantics.logic.session import Session
    from semantics.notation.language import Example
    from semantics.verify.checking import Checked

# The count ends a claim, so that a test is repeatable. The time only stops one that hangs.
_CASES, _SECONDS = 1000, 60.0


def pytest_addoption(parser: pytest.Parser) -> None:
    add = parser.getgroup("semantics").addoption
    add("--sem", action="store_true", help="collect .sem files, and check their claims")
    add(
        "--sem-cases",
        type=int,
        default=_CASES,
        metavar="N",
        help=f"cases for a claim (default: {_CASES})",
    )
    add(
        "--sem-time",
        type=float,
        default=_SECONDS,
        metavar="SECONDS",
        help=f"at most, for a claim (default: {_SECONDS:g})",
    )
    add("--sem-seed", type=int, default=0, metavar="N", help="the same seed gives the same cases")


def pytest_collect_file(file_path: Path, parent: pytest.Collector) -> pytest.Collector | None:
    """A file that is named on the command line needs no `--sem`."""
    if file_path.suffix != ".sem":
        return None
    if parent.config.getoption("sem") or parent.session.isinitpath(file_path):
        return _Spec.from_parent(parent, path=file_path)
    return None


class _Spec(pytest.File):
    """A `.sem` file, as a collection of tests."""

    def collect(self) -> Iterator[pytest.Item]:
        """A test for each example, one that the semantics agree, and one for each property."""
        from grammars.support.source import InvalidInput
        from semantics.runtime.model import LoadedLanguage
        from semantics.verify import checking

        try:
            model = LoadedLanguage.named(str(self.path))
        except InvalidInput as error:
            raise self.CollectError(str(error)) from None
        language, option = model.language, self.config.getoption

        def check_example(example: Example, session: Session) -> list[Checked]:
            return [checking.check_example(model, example, language.semantics, session)]

        checks: list[tuple[str, Callable[[Session], list[Checked]]]] = []
        for example in language.examples:
            checks.append((checking.example_name(example), partial(check_example, example)))
        check = partial(
            checking.check,
            model,
            seed=option("sem_seed"),
            cases=max(0, option("sem_cases")),
            with_examples=False,
        )
        if len(language.semantics) > 1:
            checks.append((" = ".join(language.semantics), partial(check, only=language.semantics)))
        checks += [(p.name, partial(check, only=[p.name])) for p in language.properties]
        for name, run in checks:
            yield _Claim.from_parent(self, name=name, run=run)


class _Claim(pytest.Item):
    """One claim of a spec, as a test."""

    def __init__(self, *, run: Callable[[Session], list[Checked]], **node: Any) -> None:
        super().__init__(**node)
        self._run = run

    def runtest(self) -> None:
        """An inconclusive claim fails too: a test that decided nothing must not pass."""
        from semantics.render import check_report
        from semantics.runtime import engines

        claims = self._run(engines.new_session(None, self.config.getoption("sem_time")))
        if any(claim.verdict in ("refuted", "inconclusive") for claim in claims):
            pytest.fail(check_report.as_lines(claims), pytrace=False)

    def reportinfo(self) -> tuple[Path, int | None, str]:
        return self.path, None, self.name
