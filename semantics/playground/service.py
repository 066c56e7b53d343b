"""Answers the page's requests. A spec is loaded with no host functions, so it can call none."""

from __future__ import annotations

import gc
import json
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache, partial
from importlib import import_module
from typing import cast

from grammars.support.budget import Budget, OutOfBudget, current
from grammars.support.source import InvalidInput, from_text, invalid
from grammars.terms.trees import Value
from lambda_machine.syntax.lexer import tokenize
from semantics.cli.console import UNDECIDED, YES
from semantics.cli.main import GC_THRESHOLDS
from semantics.cli.repl.stepper import Stepper
from semantics.logic.beneath import takes_steps
from semantics.notation.language import Form
from semantics.playground.claims import claims
from semantics.playground.messages import (
    EVERY,
    FOLDER,
    SPEC,
    Example,
    Outline,
    Reply,
    Request,
    mark,
)
from semantics.playground.reduction import Reduction
from semantics.playground.transcript import Transcript
from semantics.render.as_json import Document
from semantics.runtime import engines, querying, traces
from semantics.runtime.givens import GivenText
from semantics.runtime.model import LoadedLanguage

_RULES_DRAWN = 300  # of a derivation: more would keep the reader waiting, and not be read


def start() -> Callable[[str], str]:
    """For a worker, whose interpreter does nothing else. Its requests and replies are JSON."""
    gc.set_threshold(*GC_THRESHOLDS)

    def respond(text: str) -> str:
        fields = json.loads(text)
        return json.dumps(answer(Request(**fields | {"steps": tuple(fields.get("steps", ()))})))

    return respond


def answer(request: Request) -> Reply:
    console = Transcript()
    try:
        with Budget(request.seconds).active(alone=True):
            return _ACTIONS[request.action](request, console)
    except InvalidInput as error:
        return console.reply(console.refuse(error))
    except OutOfBudget as limit:
        console.remark(f"undecided: {limit}")
        return console.reply(UNDECIDED)
    except ModuleNotFoundError as missing:
        return Reply(needs=str(missing.name).partition(".")[0])


@lru_cache(maxsize=1)
def _loaded(spec: str) -> LoadedLanguage:
    """Its imports are found among the bundled languages."""
    return LoadedLanguage.from_source(from_text(SPEC, spec), FOLDER)


def _model(request: Request) -> LoadedLanguage:
    return _loaded(request.spec).variant(request.variant or 0)


def outline(model: LoadedLanguage) -> Outline:
    """Its own examples come before those that it inherits."""
    language = model.language
    queries = [_as_query(judgment.form) for judgment in language.judgments.values()]
    return Outline(
        name=language.name,
        variants=[str(name) for name in model.family.variants],
        semantics=language.semantics,
        views=[name for name, meaning in language.meanings.items() if meaning.is_view],
        givens=[given.name for given in language.program.givens] if language.program else [],
        judgments=[query for query in queries if "?" in query],
        examples=[
            Example(
                program=example.program.text,
                givens=", ".join(
                    f"{name} = {rule.span.text}"
                    for name, rule in example.givens.items()
                    if rule.span
                ),
            )
            for example in sorted(language.examples, key=lambda each: each.span.source.name != SPEC)
        ],
    )


def _as_query(form: Form) -> str:
    """A judgment's form, with an unknown in each slot."""
    names = {slot.span.start - form.span.start for slot in form.slots if slot.span}
    return "".join(f"?{c}" if index in names else c for index, c in enumerate(form.span.text))


def _load(request: Request, console: Transcript) -> Reply:
    """The mistakes of the spec. Even if its variant has some, another can then be chosen."""
    base = _loaded(request.spec)
    try:
        return console.reply(YES) | Reply(outline=outline(_model(request)))
    except InvalidInput as error:
        return console.reply(console.refuse(error)) | Reply(outline=outline(base))


def _lint(request: Request, console: Transcript) -> Reply:
    """The mistakes and the warnings. The status says whether there was time to find them all."""
    from semantics.verify import lint

    current().restart_clock()  # the first import is slow in a browser
    try:
        findings = lint.lint(_model(request))
    except InvalidInput as error:
        findings = lint.unloadable(error)
    marks = [mark(found) for found in findings if found.severity != "info"]
    return Reply(status=YES if current().seconds_left > 0 else UNDECIDED, blocks=[], marks=marks)


def _inputs(request: Request) -> dict[str, object]:
    """The options of a command that takes a program."""
    givens = [request.givens] if request.givens.strip() else []
    return {"texts": [request.text], "given": givens, "using": request.using}


def _goals(request: Request) -> str:
    if not request.text.strip():
        raise invalid(None, "the query is empty", "write goals, with unknowns such as `?x`")
    return request.text


def _run(request: Request, console: Transcript, why: bool = False) -> Reply:
    execute = partial(console.execute, _model(request), request, why=why)
    if request.is_query:
        goals = _goals(request)  # with a space in it, a word is no option and not standard input
        return execute("query", f" {goals}" if goals.startswith("-") else goals)
    return execute("run", all=request.semantics == EVERY and not why, **_inputs(request))


def _derive(request: Request, console: Transcript) -> Reply:
    inputs = {"goal": _goals(request)} if request.is_query else _inputs(request)
    reply = console.execute(
        _model(request), request, "derive", format="html", rules=_RULES_DRAWN, **inputs
    )
    for block in reply["blocks"]:
        if block["kind"] == "output":
            block["kind"] = "page"
    return reply


def _check(request: Request, console: Transcript) -> Reply:
    import_module("kanren")  # it confirms a counterexample, which a later fetch would lose
    reply = console.execute(_model(request), request, "check", cases=request.cases)
    report = "\n".join(block["text"] for block in reply["blocks"] if block["kind"] == "output")
    entries = cast(Document, console.document()).get("claims", ())
    reply["claims"] = claims(report, [command for each in entries for command in each["replay"]])
    reply["blocks"] = [block for block in reply["blocks"] if block["kind"] != "output"]
    return reply


@lru_cache(maxsize=1)
def _reduction(request: Request) -> Reduction | None:
    """Under the chosen semantics if it takes steps, and otherwise under the first that does."""
    model, name = _model(request), ""
    inputs: tuple[Value, ...] = ()
    if request.is_query:
        _goals(request)
        relation = querying.read_goals(model, tokenize(request.source.whole), {}).relation
    else:
        names = [model.meaning(request.using).rule.name, *model.language.meanings]
        if not (name := next((each for each in names if traces.takes_steps(model, each)), "")):
            return None
        texts = [GivenText(from_text("<given>", request.givens))] if request.givens.strip() else []
        inputs = model.parse(request.source.whole), *model.givens(model.read_givens(texts))
        relation = model.theory.relations[name]
    session = engines.new_session(None, current().seconds_left)
    # A query that can take no steps may have endless answers, and is not searched for one.
    first = traces.first_state(relation, inputs, session) if takes_steps(relation) else None
    if first is None:
        hint = "step a program by a small-step semantics, or a goal such as `[[…]] -->* ?e`"
        raise invalid(None, "this takes no steps from a known state", hint)
    return Reduction(model, name, Stepper(first[0].name, *first[1:]))


def _step(request: Request, console: Transcript, goes_on: bool = False) -> Reply:
    """A language with no reduction shows what `trace` does instead."""
    if (reduction := _reduction(replace(request, action="", steps=()))) is None:
        return console.execute(_model(request), request, "trace", **_inputs(request))
    console.remark(reduction.follow(request.steps, goes_on))
    return console.reply(YES) | Reply(walk=reduction.view())


_ACTIONS: dict[str, Callable[[Request, Transcript], Reply]] = {
    "load": _load,
    "lint": _lint,
    "run": _run,
    "why": partial(_run, why=True),
    "derive": _derive,
    "step": _step,
    "continue": partial(_step, goes_on=True),
    "check": _check,
}
