"""`semantics run`"""

from __future__ import annotations

import re
from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Sequence
from functools import partial
from itertools import count

from grammars.support import budget
from grammars.support.budget import Limit
from grammars.support.source import InvalidInput, Source, invalid
from grammars.terms.trees import Value
from lambda_machine.syntax.printer import pretty
from semantics.cli import options as shared
from semantics.cli.console import NO, RUN_STATUS, UNDECIDED, YES, Console
from semantics.render import as_json, as_text
from semantics.runtime import running
from semantics.runtime.model import LoadedLanguage
from semantics.runtime.running import Run

_SHARE_FOR_RUNNING = 0.9  # with `--all`; the rest is for a second look where the runs differ
_SECONDS_FOR_A_REVIEW = 5.0  # at most: it only adds to results that are already there
_WORTH_A_RERUN = 1.5  # times its first share: a run starts over, so a little more gains nothing
_LEAST_SHARE = 0.001  # seconds, so that a run starts and reports its own limit
_PROSE = re.compile(r'"(?:\\.|[^"\\])*"|#.*')  # strings and comments
_UNKNOWN = re.compile(r"(?<![\w?])\?[^\W\d]")


def configure(parser: ArgumentParser) -> None:
    shared.add_language(parser, every_variant=True)
    shared.add_running(parser)
    parser.add_argument("--all", action="store_true", help="run every semantics, and compare them")
    parser.add_argument(
        "-n",
        dest="limit",
        type=shared.natural,
        default=0,
        metavar="N",
        help="end the search at this many results (default: 0, for all)",
    )
    parser.add_argument("--raw", action="store_true", help="print a string result as its text")
    parser.add_argument("--denotation", action="store_true", help="print the program's lambda term")
    parser.add_argument(
        "--why", action="store_true", help="if stuck, list every rule that was tried"
    )
    parser.add_argument(
        "--profile", action="store_true", help="show the calls and time of each rule"
    )
    shared.add_engine(parser)
    shared.add_computing(parser)


def execute(options: Namespace, console: Console) -> int:
    models = shared.models(options)
    if options.all and options.using:
        raise invalid(None, "`--all` and `-s` exclude each other", "leave one out")
    for model in models:
        model.meaning(options.using)
    if _has_unknowns(options):
        from semantics.cli.commands import symbolic

        action = symbolic.action
    elif options.denotation:
        action = _denotation
    elif options.all or options.variant == "all":
        action = _table
    else:
        action = _single
    for flag, is_set in (
        ("--profile", options.profile),
        ("-n", options.limit),
        ("--raw", options.raw),
    ):
        if is_set and action is not _single:
            raise invalid(None, f"`{flag}` is for one run", "choose one semantics and one variant")
    if options.raw and console.as_json:
        raise invalid(None, "`--raw` and `--json` exclude each other", "leave one out")
    return shared.for_each_program(options, console, partial(action, options, console, models))


def _has_unknowns(options: Namespace) -> bool:
    return any(
        _UNKNOWN.search(_PROSE.sub("", text.source.text)) for text in shared.given_texts(options)
    )


def _run(
    options: Namespace,
    model: LoadedLanguage,
    name: str,
    source: Source,
    seconds: float | None = None,
    on_result: Callable[[Value], None] | None = None,
) -> Run:
    givens = model.givens(shared.givens(options, model))
    return running.run_text(
        model, name, source.whole, givens, shared.session(options, seconds), on_result
    )


def _single(
    options: Namespace, console: Console, models: list[LoadedLanguage], source: Source
) -> int:
    numbers = count(1)

    def show(result: Value) -> None:
        if options.raw and type(result) is str:
            console.raw(result)
        elif not console.as_json:
            console.report(dict, lambda: as_text.result(result))
        if next(numbers) == options.limit:
            raise running.Enough

    model, profiler = models[0], None
    if options.profile:
        from semantics.runtime.profiler import Profiler

        profiler = Profiler()
        model = model.with_language(profiler.instrumented(model.language))
    name = model.meaning(options.using).rule.name
    found = _run(options, model, name, source, on_result=show)
    profile = [
        {"rule": t.name, "line": t.span and t.span.line, "calls": t.calls, "seconds": t.seconds}
        for t in (profiler.tallies() if profiler else ())
    ]
    extras: as_json.Document = {"profile": profile} if options.profile else {}
    if options.limit:
        extras["complete"] = found.is_complete
    console.report(
        lambda: as_json.run(found) | extras,
        lambda: _profile(profile) if options.profile else "",
    )
    if found.status != "ok":
        console.remark(f"{found.status}: {found.message}")
    elif found.is_bounded:
        console.remark(f"({found.message})")
    if found.explanation is not None:
        console.remark(as_text.explanation(found.explanation, options.why))
    return RUN_STATUS[found.status]


def _profile(entries: Sequence[as_json.Document]) -> str:
    rows = [(f"{e['seconds']:.4f}", f"{e['calls']:,}", str(e["line"]), e["rule"]) for e in entries]
    return as_text.table([("seconds", "calls", "line", "rule"), *rows])


def _in_fair_shares(runners: Sequence[Callable[[float], Run]]) -> list[Run]:
    """An endless run leaves time for the others, and then has what they leave."""
    runs: dict[int, Run] = {}
    shares: dict[int, float] = {}
    for _ in range(2):
        pending = [i for i in range(len(runners)) if i not in runs or runs[i].limit is Limit.TIME]
        for done, index in enumerate(pending):
            share = budget.current().seconds_left / (len(pending) - done)
            if index not in runs or share > _WORTH_A_RERUN * shares[index]:
                runs[index], shares[index] = runners[index](max(share, _LEAST_SHARE)), share
    return [runs[index] for index in range(len(runners))]


def _reviewed(
    options: Namespace, model: LoadedLanguage, source: Source, runs: dict[str, Run]
) -> tuple[dict[str, Run], str]:
    """Runs that do not plainly agree, after a second look, and any fault that it shows."""
    from semantics.verify.claims import sides

    if not any(found.results for found in runs.values()):
        return runs, ""
    session = shared.session(options, min(_SECONDS_FOR_A_REVIEW, budget.current().seconds_left / 2))
    try:
        with session.active():
            inputs = model.read_program(source.whole), *model.givens(shared.givens(options, model))
    except (InvalidInput, budget.OutOfBudget):
        return runs, ""
    found = sides.reviewed({name: sides.Side(model, name, inputs) for name in runs}, runs, session)
    return found.sides, found.ground if found.outcome == "fault" else ""


def _table(
    options: Namespace, console: Console, models: list[LoadedLanguage], source: Source
) -> int:
    """Run a program under several semantics or variants, and say whether the semantics agree."""
    rows = [
        (model, name)
        for model in models
        for name in (options.all and model.language.semantics)
        or [model.meaning(options.using).rule.name]
    ]
    errors: list[InvalidInput] = []

    def run_row(model: LoadedLanguage, name: str, seconds: float) -> Run:
        try:
            return _run(options, model, name, source, seconds)
        except InvalidInput as error:  # another variant may be able to read it
            errors.append(error)
            return Run("stuck", (), error.diagnostics[0].message)

    share = _SHARE_FOR_RUNNING if options.all else 1
    with budget.Budget(budget.current().seconds_left * share).active():
        runs = _in_fair_shares([partial(run_row, *row) for row in rows])
    if len(errors) == len(rows):
        raise errors[0]
    verdicts, faults = list[bool | None](), list[str]()
    for model in models:
        places = {name: index for index, (owner, name) in enumerate(rows) if owner is model}
        own = {name: runs[index] for name, index in places.items()}
        fault = ""
        if options.all and not running.agreement(list(own.values())):
            own, fault = _reviewed(options, model, source, own)
            for name, index in places.items():
                runs[index] = own[name]
        verdicts.append(None if fault else running.agreement(list(own.values())))
        if fault:
            faults.append(fault)
    agree = False if False in verdicts else None if None in verdicts else True
    worst = max(runs, key=lambda found: RUN_STATUS[found.status])
    closing = {
        True: f"the {len(rows) // len(models)} semantics agree",
        False: "the semantics disagree",
        None: "\n".join([*faults, "it is undecided whether the semantics agree"]),
    }[agree]
    if not options.all:
        closing = ""

    def document() -> as_json.Document:
        entries = [
            {"variant": model.language.variant, "semantics": name, **as_json.run(found)}
            for (model, name), found in zip(rows, runs, strict=True)
        ]
        results = [value for found in runs for value in found.results]
        overall = Run(
            worst.status,
            tuple(results if len(models) > 1 else dict.fromkeys(results)),
            worst.message or closing,
            sum(r.seconds for r in runs),
        )
        return as_json.run(overall) | {"runs": entries} | ({"agree": agree} if options.all else {})

    def text() -> str:
        cells = []
        for (model, name), found in zip(rows, runs, strict=True):
            labels = [f"variant {model.language.variant}"] if options.variant == "all" else []
            if options.all:
                labels.append(name)
            cells.append([*labels, as_text.outcome(found)])
        return f"{as_text.table(cells)}\n{closing}".rstrip()

    console.report(document, text)
    return (
        NO if agree is False else max(RUN_STATUS[worst.status], UNDECIDED if agree is None else YES)
    )


def _denotation(
    options: Namespace, console: Console, models: list[LoadedLanguage], source: Source
) -> int:
    from semantics.runtime import denotations

    for model in models:
        meaning = denotations.denotational_meaning(model, options.using)
        inputs = (model.parse(source.whole), *model.givens(shared.givens(options, model)))
        text = pretty(denotations.denotation(model, meaning, inputs))
        document = as_json.run(Run("ok", (text,))) | {"denotation": text}
        console.report(partial(dict, document), partial(str, text))
    return YES
