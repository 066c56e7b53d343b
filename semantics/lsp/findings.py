"""What `lint` and `check` say of a file, by the same functions, at places that an editor has."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from grammars.support import budget
from grammars.support.budget import Budget, OutOfBudget
from grammars.support.source import Diagnostic, Guess, InvalidInput, Span
from lambda_machine.syntax.lexer import plain_name
from semantics.logic.session import Session
from semantics.lsp.files import Files, needed_by
from semantics.lsp.index import Place, Symbol, flattened
from semantics.lsp.outline import Outlines
from semantics.lsp.renaming import Edit
from semantics.notation.language import Example
from semantics.render import check_report
from semantics.runtime import engines
from semantics.runtime.model import LoadedLanguage
from semantics.verify import checking, lint
from semantics.verify.checking import Checked
from semantics.verify.claims.kinds import Verdict

_STEPS_AT_FIRST = 20_000  # for each example, so that one that loops keeps no other waiting
_SEVERITIES = {"refuted": "error", "inconclusive": "warning"}


class Limits(NamedTuple):
    """As `--time` and `--cases`. The time bounds a check, a lint, and the slow examples."""

    seconds: float = 10
    cases: int | None = None


class Finding(NamedTuple):
    """A diagnostic in the file at hand. One about another file has its own place as `origin`."""

    place: Place
    severity: str
    message: str
    fix: Edit | None = None
    origin: Place | None = None


class Outcome(NamedTuple):
    """The verdict on the claim of one line."""

    verdict: Verdict
    summary: str
    report: str  # as `check` prints it

    def findings(self, place: Place) -> list[Finding]:
        severity = _SEVERITIES.get(self.verdict)
        return [Finding(place, severity, self.report)] if severity else []


@dataclass
class Report:
    """All that is known of a file so far. `outcomes` is by the place of each example's program."""

    files: frozenset[Path]  # that it depends on
    is_fragment: bool
    findings: list[Finding] = field(default_factory=list)
    outcomes: dict[Place, Outcome] = field(default_factory=dict)


def reports(files: Files, path: Path, limits: Limits) -> Iterator[Report]:
    """Ever fuller: the mistakes, the quick examples, lint, and last the slow examples."""
    hosts = files.hosts(path)
    report = Report(frozenset(files.below(*hosts)), files.is_fragment(path))
    languages = [_Language(files, path, host, report) for host in hosts]
    yield report
    loaded = [language for language in languages if language.model]
    slow = [(each, claim) for each in loaded for claim in each.quick_examples(limits)]
    yield report
    for language in loaded:
        for variant in language.own_variants:
            language.lint(variant, limits)
            yield report
    for language, claim in slow:
        language.try_example(claim, _session(limits.seconds / len(slow)), None)
        yield report


def checks(files: Files, claim: Symbol, limits: Limits) -> Iterator[Outcome | InvalidInput]:
    """The verdict on an example, a property or the agreement of a semantics with the others."""
    found: list[Checked] = []
    try:
        hosts = files.hosts(claim.name.path)
        for host in hosts:
            model = LoadedLanguage(files.load(host), 0, {}).variant(claim.variant or 0)
            session = _session(limits.seconds / len(hosts))
            if claim.kind == "example":
                own = [e for e in model.language.examples if _is_at(e, claim)]
                found += (_checked(model, example, session, None) for example in own)
            else:
                only = [claim.key.name]
                found += checking.check(model, session, only, 0, limits.cases, with_examples=False)
    except InvalidInput as error:
        yield InvalidInput(*error.diagnostics)
    else:
        yield _outcome(found, claim.kind == "example")


def _session(seconds: float) -> Session:
    session = engines.steady(engines.new_session(None, seconds))
    session.end_with(budget.current())
    return session


def _is_at(example: Example, claim: Symbol) -> bool:
    place = Place.of(example.span)
    return place.path == claim.name.path and place.holds(claim.name.start)


def _checked(
    model: LoadedLanguage, example: Example, session: Session, steps: int | None
) -> Checked:
    return checking.check_example(model, example, model.language.semantics, session, steps)


def _outcome(found: list[Checked], is_example: bool) -> Outcome:
    verdict = checking.worst([each.verdict for each in found])
    summary: str = verdict
    if is_example:
        summary = {"proved": "holds", "refuted": "fails"}.get(verdict, "undecided")
    elif verdict == "tested":
        summary += f" on {min(each.cases for each in found if each.verdict == verdict):,} cases"
    return Outcome(verdict, summary, check_report.as_lines(found))


class _Language:
    """One language that a file is read in. It adds what it finds to the file's report."""

    def __init__(self, files: Files, path: Path, host: Path, report: Report) -> None:
        self._files, self._path, self._host, self._report = files, path, host, report
        outlines = Outlines(files, [host])
        self._symbols = list(flattened(outlines.symbols))
        own = [s for s in self._symbols if s.kind == "variant" and s.name.path == path]
        names = [outlines.variant_of[path], *(symbol.key.name for symbol in own)]
        self.own_variants = list(dict.fromkeys(names))
        self.model: LoadedLanguage | None = None
        try:
            self.model = LoadedLanguage(files.load(host), 0, {})
        except InvalidInput as error:
            self._add(lint.unloadable(error))

    def _variant(self, name: str | None) -> LoadedLanguage | None:
        try:
            return self.model and self.model.variant(name or 0)
        except InvalidInput as error:
            self._add(error.diagnostics)
            return None

    def quick_examples(self, limits: Limits) -> Iterator[Symbol]:
        """Tries its own and those that it inherits, and yields those that need more time."""
        for claim in (symbol for symbol in self._symbols if symbol.kind == "example"):
            if claim.name.path == self._path or (self._path == self._host and not claim.variant):
                if not self.try_example(claim, _session(limits.seconds), _STEPS_AT_FIRST):
                    yield claim

    def try_example(self, claim: Symbol, session: Session, steps: int | None) -> bool:
        """False if the steps were too few."""
        if (model := self._variant(claim.variant)) is None:
            return True
        for example in (each for each in model.language.examples if _is_at(each, claim)):
            outcome = _outcome([_checked(model, example, session, steps)], True)
            if outcome.verdict == "inconclusive" and steps is not None:
                return False
            if claim.name.path != self._path:
                if severity := _SEVERITIES.get(outcome.verdict):
                    self._add([Diagnostic(example.span, outcome.report, severity=severity)])
            else:
                old = self._report.outcomes.get(claim.name, outcome)
                is_worse = checking.worst([outcome.verdict, old.verdict]) == outcome.verdict
                self._report.outcomes[claim.name] = outcome if is_worse else old
        return True

    def lint(self, variant: str | None, limits: Limits) -> None:
        """Of a variant, only what is said of its own lines: the rest is mostly said already."""
        if (model := self._variant(variant)) is None:
            return
        try:
            with Budget(limits.seconds).active():
                found = lint.lint(model)
        except OutOfBudget as limit:
            found = [Diagnostic(None, f"lint {limit}", "allow more time", "info")]
        if variant is not None and variant != self.own_variants[0]:
            key = "variant", variant
            blocks = [s.whole for s in self._symbols if (s.kind, s.key.name) == key]
            found = [
                each
                for each in found
                if each.span and (place := Place.of(each.span))
                if any(b.path == place.path and b.holds(place.start) for b in blocks)
            ]
        self._add(found)

    def _add(self, diagnostics: Iterable[Diagnostic]) -> None:
        for found in filter(None, map(self._placed, diagnostics)):
            if found not in self._report.findings:
                self._report.findings.append(found)

    def _placed(self, found: Diagnostic) -> Finding | None:
        """None for a remark that is about no line of this file, and asks for no change."""
        message = f"{found.message}\nhint: {found.hint}" if found.hint else found.message
        if found.span is None:
            is_remark = found.severity == "info" and not found.hint
            return None if is_remark else Finding(self._way_to(None), found.severity, message)
        place = Place.of(found.span)
        if place.path == self._path:
            return Finding(place, found.severity, message, _fix(found.span, found.hint))
        if found.severity == "info" or (found.severity == "warning" and self._path != self._host):
            return None
        message = f"{place.path.name}, line {found.span.line}: {message}"
        return Finding(self._way_to(place.path), found.severity, message, origin=place)

    def _way_to(self, other: Path | None) -> Place:
        """The name that brings in another file, or else the start of this one."""
        top = self._files.mended(self._path).written
        for written in (each for outer in top for each in (outer, *outer.inner)):
            if (needed := needed_by(written)) and other in self._files.below(needed[1]):
                return Place.of(needed[0].span)
        return Place.of(top[0].tokens[0].span) if top and top[0].tokens else Place(self._path, 0, 0)


def _fix(span: Span, hint: str) -> Edit | None:
    """The word that a hint offers, in place of the first that is spelt as the one it doubts."""
    if not isinstance(hint, Guess):
        return None
    span = hint.place or span
    word = rf"(?<![\w']){re.escape(plain_name(hint.written))}(?![\w'])"
    if not (found := re.search(word, plain_name(span.text))):
        return None
    place = Place.of(span)._replace(start=span.start + found.start(), end=span.start + found.end())
    return Edit(place, hint.meant)
