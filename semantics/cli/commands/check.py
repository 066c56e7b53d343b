"""`semantics check`"""

from __future__ import annotations

import shlex
import shutil
import sys
import time
from argparse import Action, ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from grammars.support import budget
from grammars.support.budget import Budget, OutOfBudget
from grammars.support.output import visible
from grammars.support.source import InvalidInput, from_text, invalid
from grammars.terms.trees import show
from semantics.cli import options as shared
from semantics.cli.console import NO, UNDECIDED, VERDICT_STATUS, YES, Console
from semantics.notation import catalog
from semantics.render import check_report
from semantics.runtime.model import LoadedLanguage
from semantics.verify import checking
from semantics.verify.checking import Checked
from semantics.verify.claims import written_cases
from semantics.verify.fuzz.campaign import Tally

if TYPE_CHECKING:
    from semantics.verify.fuzz.workers import Workers

UNDECIDED_JSON = {"verdict": "inconclusive", "claims": []}
_SECONDS, _SECONDS_FOR_MUTANTS = 10, 60  # the defaults; each mutant is a check of its own
_SECONDS_FOR_A_REPLAY = 5  # of a run that did not end, so that the command comes back soon
_SECONDS_BETWEEN_LOOKS = 0.1  # at the files of `--watch`: too short a delay to notice
_MOST_JOBS = 256  # so that a typing error does not start thousands of processes


class _Mutants(Action):
    """The option `--mutants`, which also raises the default of `--time`."""

    def __call__(
        self,
        parser: ArgumentParser,
        namespace: Namespace,
        values: object,
        option_string: str | None = None,
    ) -> None:
        namespace.mutants = True
        if type(namespace.time) is int:  # the default; a time that was given is a float
            namespace.time = _SECONDS_FOR_MUTANTS


def _jobs(text: str) -> int:
    if not 1 <= (count := shared.natural(text)) <= _MOST_JOBS:
        raise ArgumentTypeError(f"`{text}` is not a number from 1 to {_MOST_JOBS}")
    return count


def configure(parser: ArgumentParser) -> None:
    """Add the options of `check`."""
    shared.add_language(parser, every_variant=True)
    add = parser.add_argument
    add(
        "--only",
        action="append",
        default=[],
        metavar="NAME",
        help="a semantics, a property, or `examples`",
    )
    add("--against", metavar="V", help="look for a text on which this other variant differs")
    add("--seed", type=int, default=0, metavar="N", help="the same seed gives the same cases")
    add("--cases", type=shared.natural, metavar="N", help="try at most this many for each claim")
    add("--case", metavar="NAME=VALUE", help="try one claim on this case, as in 'e = [[1 + 2]]'")
    add("--proof", action="store_true", help="print each proof, with its lemmas and their cases")
    add(
        "--latex", action="store_true", help="print the verdicts and the proofs as a LaTeX document"
    )
    add(
        "--mutants",
        action=_Mutants,
        nargs=0,
        default=False,
        help=f"seed mistakes in the rules, and list those that survive ({_SECONDS_FOR_MUTANTS} s)",
    )
    add("--jobs", type=_jobs, default=1, metavar="N", help="use this many processes")
    add("--scheduler", metavar="ADDRESS", help="use the workers of a Dask cluster")
    add("--watch", action="store_true", help="check again whenever the file is saved")
    shared.add_engine(parser)
    shared.add_computing(parser, seconds=_SECONDS)


def execute(options: Namespace, console: Console) -> int:
    given = {
        "--jobs": options.jobs > 1,
        "--scheduler": options.scheduler is not None,
        "--against": options.against is not None,
        "--variant all": options.variant == "all",
        "--case": options.case is not None,
        "--mutants": options.mutants,
    }
    clashes = [("--jobs", "--scheduler"), ("--against", "--case")]
    for first, second in [*clashes, *((o, "--mutants") for o in list(given)[:-1])]:
        if given[first] and given[second]:
            raise invalid(None, f"`{first}` and `{second}` do not go together", "leave one out")
    with _workers(options) as workers:
        if options.watch:
            return _watch(options, console, workers)
        return _once(options, console, shared.models(options), workers)


def _workers(options: Namespace) -> AbstractContextManager[Workers | None]:
    if options.jobs == 1 and options.scheduler is None:
        return nullcontext()
    from semantics.verify.fuzz.workers import Cluster, Processes

    folder = catalog.locate(options.language).resolve().parent
    if options.scheduler is None:
        return Processes(options.jobs, folder, options.engine)
    return Cluster(options.scheduler, folder, options.engine)


def _once(
    options: Namespace, console: Console, models: Sequence[LoadedLanguage], workers: Workers | None
) -> int:
    """Check each variant in an equal share of the time left, report, and return the status."""
    if options.mutants:
        return _mutants(options, console, models[0])
    against = None if options.against is None else models[0].variant(options.against)
    if [against] == models:
        hint = "name the other with `--variant`"
        raise invalid(None, f"variant {options.against} would be compared with itself", hint)
    models = [model for model in models if model is not against]
    claims: list[Checked] = []
    with _status_line(console) as say:

        def progress(claim: str, tally: Tally) -> None:
            figures = [f"{tally.decided:,} cases decided"]
            if tally.rules:
                figures.append(check_report.rules_used(tally.rules, len(tally.unused)))
            say(f"{', '.join(figures)}: {claim}")

        for index, model in enumerate(models):
            session = shared.session(options, budget.current().seconds_left / (len(models) - index))
            chosen = options.only, options.seed, options.cases, against
            is_labelled = options.variant == "all" and not against
            label = f"variant {model.language.variant}: " if is_labelled else ""
            if options.case is None:
                found = checking.check(model, session, *chosen, workers, progress)
            else:
                case = from_text("<case>", options.case)
                found = [checking.check_case(model, session, options.only, case)]
            claims += [
                replace(c, claim=label + c.claim, replay=_replay(options, c, model, against))
                for c in found
            ]
    console.report(
        lambda: check_report.as_document(claims),
        lambda: _latex(claims) if options.latex else check_report.as_lines(claims, options.proof),
    )
    return VERDICT_STATUS[checking.worst([claim.verdict for claim in claims])]


def _latex(claims: Sequence[Checked]) -> str:
    from semantics.render import proof_latex

    return proof_latex.as_document(claims)


def _replay(
    options: Namespace, claim: Checked, model: LoadedLanguage, against: LoadedLanguage | None
) -> tuple[str, ...]:
    """A program is run again. A property is tried on its case, or else finds it again by seed."""

    def command(name: str, variant: LoadedLanguage, *more: object) -> str:
        chosen = ["--variant", variant.language.variant] if variant.language.variant != 0 else []
        return shlex.join(map(str, ["semantics", name, options.language, *chosen, *more]))

    if claim.case is None:
        return ()
    if claim.is_property:
        longer = ["--time", f"{options.time:g}"] if options.time > _SECONDS else []
        text = _case_text(claim, model)
        which = ("--seed", options.seed) if text is None else ("--case", text)
        again = "--only", claim.claim, *which, *longer
        if options.engine is not None:
            again = *again, "--engine", options.engine
        return (command("check", model, *again),)
    (_, program), *givens = claim.case.items()
    inputs = ["-e", model.program_text(program)]
    inputs += [word for name, value in givens for word in ("--given", f"{name}={show(value)}")]
    if any(run.status == "undecided" for run in claim.sides.values()):
        inputs += ["--time", str(_SECONDS_FOR_A_REPLAY)]
    engines = [["--engine", name] for name in claim.engines] or [[]]
    if against is None:
        return tuple(command("run", model, *inputs, "--all", *engine) for engine in engines)
    using = [
        word
        for name in options.only[:1]
        if name in model.language.semantics
        for word in ("-s", name)
    ]
    return tuple(
        command("run", variant, *inputs, *using, *engine)
        for variant in (model, against)
        for engine in engines
    )


def _case_text(claim: Checked, model: LoadedLanguage) -> str | None:
    """A property's case as `--case` takes it. None if it does not read back, as a function."""
    values = {name: value for name, value in (claim.case or {}).items() if name in claim.inputs}
    (variables,) = (p.variables for p in model.language.properties if p.name == claim.claim)
    with suppress(InvalidInput, OutOfBudget), budget.current().for_results().active(alone=True):
        text = written_cases.written(values)
        if written_cases.read(model, from_text("<case>", text), variables) == values:
            return text
    return None


def _mutants(options: Namespace, console: Console, model: LoadedLanguage) -> int:
    from semantics.verify.mutation.runner import check_mutants

    with _status_line(console) as say:
        claims, mutants = check_mutants(
            model,
            shared.session(options),
            options.only,
            options.seed,
            options.cases,
            lambda refuted, count: say(f"{refuted:,} of {count:,} mutants refuted"),
        )
    console.report(
        lambda: check_report.mutants_as_document(claims, mutants),
        lambda: check_report.mutants_as_lines(claims, mutants),
    )
    if any(claim.verdict == "refuted" for claim in claims):
        return NO
    return UNDECIDED if any(mutant.fate == "undecided" for mutant in mutants) else YES


@contextmanager
def _status_line(console: Console) -> Iterator[Callable[[str], None]]:
    """One line that is written over, and only on a terminal."""
    shown = 0

    def say(text: str) -> None:
        nonlocal shown
        if sys.stderr and sys.stderr.isatty() and not console.as_json and (text or shown):
            text = visible(text)[: shutil.get_terminal_size().columns - 1]
            print(f"\r{text:<{shown}}\r", end="", file=sys.stderr, flush=True)
            shown = len(text)

    try:
        yield say
    finally:
        say("")


def _watch(options: Namespace, console: Console, workers: Workers | None) -> int:
    """Until Ctrl-C. `--time` bounds each check."""
    files = [catalog.locate(options.language)]
    while True:
        before = _stamps(files)
        try:
            with Budget(options.time).active(alone=True):
                models = shared.models(Namespace(**vars(options) | {"loaded": None}))
                files = [files[0], *models[0].family.files]
                before = _stamps(files) | before
                _once(options, console, models, workers)
        except InvalidInput as error:
            # The mistake may be in an import that no load has got past yet.
            faulty = [Path(found.span.source.name) for found in error.diagnostics if found.span]
            before = _stamps(faulty) | before
            console.refuse(error)
        except OutOfBudget as limit:
            console.remark(f"undecided: {limit}")
        console.remark(f"watching {files[0]}; Ctrl-C stops")
        with Budget().active(alone=True):
            # An editor may save in several steps, so the files must also have come to rest.
            last = before
            while (now := _stamps([*before])) == before or now != last:
                last = now
                time.sleep(_SECONDS_BETWEEN_LOOKS)
        console.remark(f"\n== {time.strftime('%X')}")


def _stamps(files: Sequence[Path]) -> dict[Path, tuple[int, int] | None]:
    found: dict[Path, tuple[int, int] | None] = dict.fromkeys(files)
    for path in files:
        with suppress(OSError):
            found[path] = path.stat().st_mtime_ns, path.stat().st_size
    return found
