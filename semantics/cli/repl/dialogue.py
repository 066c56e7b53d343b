"""The REPL's commands. They know nothing of terminals, so piped input has them all."""

from __future__ import annotations

import os
import re
from argparse import ArgumentTypeError
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial

from grammars.support.budget import Budget, OutOfBudget
from grammars.support.source import (
    InvalidInput,
    did_you_mean,
    from_file,
    from_text,
    invalid,
    listing,
)
from grammars.terms.trees import Unknown, Value
from lambda_machine.syntax.lexer import tokenize
from semantics.cli import main
from semantics.cli import options as shared
from semantics.cli.console import Console
from semantics.cli.repl import reading
from semantics.cli.repl.stepper import Stepper
from semantics.cli.repl.workspace import Workspace
from semantics.logic.session import Session
from semantics.render import as_text
from semantics.runtime import engines, querying, traces
from semantics.runtime.explain import why_not
from semantics.runtime.explain.reasons import Explanation
from semantics.runtime.model import LoadedLanguage

# name -> what it takes, and what it does. Each is a method of `Dialogue`.
OWN = {
    "more": ("[N]", "the next answers to the last goals; `;` is short for it"),
    "why": ("", "every rule that was tried for the last failure"),
    "eval": ("EXPRESSION", "evaluate it, even if it reads as a program too"),
    "step": ("PROGRAM", "start stepping; or from goals with ARROW* or ARROW!"),
    "next": ("[K]", "take the step numbered K, or the first"),
    "back": ("[N]", "undo N steps"),
    "continue": ("", "step on until there is a choice or an end"),
    "path": ("", "the steps taken; `:derive` alone draws the last"),
    "variant": ("[NAME]", "list the variants, or switch to one"),
    "rule": ("JUDGMENT RULE", "add a one-line rule, or replace the one of its name"),
    "added": ("", "the rules and blocks that were added, to paste into the file"),
    "undo": ("", "take back the last addition"),
    "load": ("LANG", "change to another language"),
    "reload": ("", "read the file again, as happens whenever it is saved"),
    "help": ("", "this list"),
    "quit": ("", "leave; so does Ctrl-D"),
}
SHARED = [name for name in main.COMMANDS if name != "repl"]
_SHORT = {"n": "next", "b": "back", "c": "continue", "q": "quit", "r": "reload", "?": "help"}


class Dialogue:
    """One sitting of the REPL: it takes each input, and keeps what later inputs go on from."""

    def __init__(self, workspace: Workspace, console: Console, seconds: float) -> None:
        self.workspace, self.console, self.seconds = workspace, console, seconds
        self.is_over = False
        self._stepper: Stepper | None = None
        self._answers: Iterator[bool] = iter(())  # prints one, and says whether more may follow
        self._why: Callable[[], object] | None = None

    @property
    def model(self) -> LoadedLanguage:
        return self.workspace.model

    @property
    def prompt(self) -> str:
        language = self.model.language
        suffix = "" if language.variant == 0 else f"/{language.variant}"
        return f"{language.name}{suffix}> "

    @contextmanager
    def guarded(self) -> Iterator[None]:
        """Whatever ends the work inside, the REPL goes on."""
        try:
            with Budget(self.seconds).active(alone=True):
                yield
        except InvalidInput as error:
            self.console.refuse(error)
        except OutOfBudget as limit:
            self.console.remark(f"undecided: {limit}")
        except KeyboardInterrupt:
            self.console.remark("interrupted")

    def refresh(self) -> None:
        if self.workspace.is_stale():
            with self.guarded():
                self.do_reload("")

    def take(self, text: str) -> None:
        self.refresh()
        with self.guarded():
            text = ":more" if text.strip() == ";" else text.strip()
            if command := re.match(r":([a-z]+|\?)(?:\s+|$)", text):
                self._command(_SHORT.get(command[1], command[1]), text[command.end() :])
            elif text and not text.startswith("#"):
                self._read(text)

    def _command(self, name: str, text: str) -> None:
        if name in OWN:
            if text and not OWN[name][0]:
                raise invalid(None, f"`:{name}` takes nothing", "write it alone")
            if not text and OWN[name][0][:1].isupper():
                raise invalid(None, "something is missing", f"write `:{name} {OWN[name][0]}`")
            getattr(self, f"do_{name}")(text)
        elif name == "derive" and not text and self._stepper is not None:
            self.console.print(self._stepper.derivation(self.model))
        elif name in SHARED:
            self._execute(reading.arguments(self.model, self.workspace.name or "", name, text))
        else:
            hint = did_you_mean(f":{name}", [f":{n}" for n in (*OWN, *SHARED)], "see `:help`")
            raise invalid(None, f"there is no command `:{name}`", hint)

    def _execute(self, arguments: list[str]) -> None:
        name, rest = arguments[0], arguments[1:]
        # The command has its own `--time`; `--help` ends it, and not the REPL.
        with Budget().active(alone=True), suppress(SystemExit):
            status = main.execute(arguments, loaded=self.model, time=self._time(name))
            if name in ("run", "query"):
                self._why = partial(self._execute, [name, "--why", *rest]) if status else None

    def _time(self, name: str) -> float | None:
        usual = reading.command_parser(name).get_default("time")
        return self.seconds if usual == engines.DEFAULT_SECONDS else usual

    def _read(self, text: str) -> None:
        kind = reading.kind_of(self.model, text)
        if kind == "program":
            self._execute(["run", self.workspace.name or "", f"-e={text}"])
        elif kind == "block":
            self._add(text, text)
        elif kind == "expression":
            self.do_eval(text)
        else:
            self._why, self._answers = None, self._solve(text)
            self.do_more("")

    def _session(self) -> Session:
        return engines.new_session(None, self.seconds)

    def _solve(self, text: str) -> Iterator[bool]:
        """Print one answer to some goals at each resumption, and yield whether more may follow."""
        session = self._session()
        query = querying.Query(self.model, from_text(reading.INPUT, text))
        found, has_answers = query.answers(session), False

        def pull(is_patient: bool) -> querying.Bindings | bool:
            """An answer, or else whether the search goes on."""
            session.restart_clock()
            with session.active():
                for answer in found:
                    if answer is not None or not is_patient:
                        return True if answer is None else answer
            return False

        ahead = pull(True)
        while isinstance(ahead, dict):
            answer, has_answers = ahead, True
            self.console.print(as_text.bindings(answer, "?") or "yes")
            if (ahead := bool(answer) and pull(False)) is not False:
                yield True
                ahead = pull(True) if ahead is True else ahead
        if query.obstacle:
            self.console.remark(f"undecided: the search is incomplete, because {query.obstacle}")
        elif not has_answers:
            self._deny("no", query.explain(session, 0))
        elif query.names:
            self.console.remark("(no more answers)")
        yield False

    def _deny(self, verdict: str, why: Explanation | None) -> None:
        self.console.remark(f"{verdict}: {why.message}" if why else verdict)
        if why is not None:
            self.console.remark(as_text.explanation(why))
            self._why = partial(self.console.print, as_text.explanation(why, True))

    def do_more(self, text: str) -> None:
        for _ in range(_number(text)):
            if (goes_on := next(self._answers, None)) is None:
                raise invalid(None, "no goals are waiting for more answers", "type some goals")
            if not goes_on:
                return
        self.console.remark("(`;` looks for more)")

    def do_why(self, _: str) -> None:
        if self._why is None:
            raise invalid(None, "nothing has just failed", "use it after a `no` or a `stuck`")
        self._why()

    def do_eval(self, text: str) -> None:
        relation = self.model.theory.relation_of(reading.expression(self.model, text))
        result, session, has_value = Unknown(), self._session(), False
        with session.active():
            found = engines.stream(session, relation, [result], [result])
            for (value,) in engines.answers(found):
                has_value, self._why = True, None
                self.console.print(as_text.result(value))
        if found.obstacle:
            raise OutOfBudget(f"stopped because {found.obstacle}")
        if not has_value:
            self._deny("no value", why_not.explain(session, relation, [Unknown()], 0))

    def do_step(self, text: str) -> None:
        model, (options, rest) = self.model, reading.running_options(text)
        is_file = os.path.isfile(rest)
        source = from_file(rest) if is_file else from_text(reading.INPUT, rest)
        inputs: tuple[Value, ...] = ()
        if is_file or reading.kind_of(model, rest) == "program":
            stepping = (name for name in model.language.meanings if traces.takes_steps(model, name))
            meaning = model.meaning(options.using or next(stepping, None))
            relation = model.theory.relations[meaning.rule.name]
            inputs = model.parse(source.whole), *model.givens(shared.givens(options, model))
        else:
            relation = querying.read_goals(model, tokenize(source.whole), {}).relation
        if (start := traces.first_state(relation, inputs, self._session())) is None:
            hint = "step a program by a small-step semantics, or a goal such as `[[…]] -->* ?e`"
            raise invalid(None, "this takes no steps from a known state", hint)
        self._stepper = Stepper(start[0].name, *start[1:])
        self._view()

    @property
    def _stepping(self) -> Stepper:
        if self._stepper is None:
            raise invalid(None, "nothing is being stepped", "start with `:step PROGRAM`")
        return self._stepper

    def _view(self) -> None:
        stepper = self._stepping
        self.console.print(stepper.view(self.model, self._session()))
        self._why = lambda: self.console.print(stepper.why(self.model, self._session()))

    def do_next(self, text: str) -> None:
        self._stepping.forward(self.model, self._session(), _number(text))
        self._view()

    def do_back(self, text: str) -> None:
        self._stepping.back(_number(text))
        self._view()

    def do_continue(self, _: str) -> None:
        self.console.remark(self._stepping.advance(self.model, self._session()))
        self._view()

    def do_path(self, _: str) -> None:
        self.console.print(self._stepping.path())

    def do_variant(self, name: str) -> None:
        if name:
            self.workspace.switch(name)
        current = self.model.language.variant
        names = [f"[{v}]" if v == current else str(v) for v in self.model.family.variants]
        self.console.print(f"variants: {' '.join(names)}")

    def do_rule(self, text: str) -> None:
        parts, judgments = re.match(r"(\S+)\s+(\S+:)\s", text), self.model.language.judgments
        if parts is None or parts[1] not in judgments:
            hint = f"write `:rule JUDGMENT Name: conclusion when goals`, with {listing(judgments)}"
            raise invalid(None, "a rule needs its judgment and its name", hint)
        self._add(f"judgment {parts[1]}\n  {text[parts.start(2) :]}", parts.groups())

    def _add(self, block: str, key: object) -> None:
        self.workspace.add(block, key)
        self.console.print("added")

    def do_added(self, _: str) -> None:
        self.console.print("\n\n".join(self.workspace.additions.values()) or "nothing was added")

    def do_undo(self, _: str) -> None:
        self.console.print("taken back" if self.workspace.undo() else "nothing was added")

    def do_load(self, name: str) -> None:
        self.workspace, self._stepper, self._why = Workspace(name), None, None
        self.console.print(f"loaded {self.model.language.name}")

    def do_reload(self, _: str) -> None:
        try:
            self.workspace.reload()
        except InvalidInput as error:
            self.console.refuse(error)
            self.console.remark("the language stays as it was")
        else:
            self.console.print(f"reloaded {self.workspace.name or self.model.language.name}")

    def do_help(self, _: str) -> None:
        rows = [(f"  :{name} {takes}", does) for name, (takes, does) in OWN.items()]
        commands = ", ".join(f":{name}" for name in SHARED)
        self.console.print(
            "Type a program, an expression, goals with unknowns such as ?a, or a block of a spec\n"
            f"(an empty line ends it). Ctrl-C ends what is running.\n\n{as_text.table(rows)}\n\n"
            f"These are the command line's, with options first and no quotes round a program:\n"
            f"  {commands}\nFor example, `:derive --format latex x := 1` or `:check --time 2`."
        )

    def do_quit(self, _: str) -> None:
        self.is_over = True


def _number(text: str) -> int:
    try:
        return shared.natural(text or "1")
    except ArgumentTypeError as error:
        raise invalid(None, str(error), "write a number, or nothing for 1") from None
