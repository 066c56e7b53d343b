"""Tests every claim of a language: its examples, the agreement of its semantics, its properties."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cache, partial
from typing import TYPE_CHECKING

from grammars.support.budget import OutOfBudget
from grammars.support.source import InvalidInput, Source, invalid, listing
from grammars.terms.trees import Value, brief, subvalues
from semantics.logic.session import Session
from semantics.notation.language import Example
from semantics.runtime import engines, running
from semantics.runtime.model import LoadedLanguage
from semantics.runtime.running import Run
from semantics.verify.claims import selection, sides, written_cases
from semantics.verify.claims.kinds import (
    VERDICTS,
    Agreement,
    Implication,
    Testable,
    Verdict,
    example_inputs,
)
from semantics.verify.claims.observation import THOROUGH, Observation, confirmed
from semantics.verify.claims.sides import Side
from semantics.verify.fuzz.batches import BatchRunner, Report
from semantics.verify.fuzz.campaign import Campaign, Finding, Runner, Tally

if TYPE_CHECKING:
    from semantics.verify.fuzz.workers import Workers
    from semantics.verify.proof import Line, Proof, Properties

Progress = Callable[[str, Tally], None]
_FEW_CASES = 600  # where testing only backs up what is already known
SHARE_FOR_WORK = 0.97  # of the time; the rest is for the report
_SHARE_FOR_FIRST_TESTS = 1 / 3  # before a proof is tried, which is futile if a case fails
_SHARE_FOR_PROVING = 0.6  # of what is left; the rest is for testing, if no proof is found
_STEPS_FOR_AN_EXAMPLE = 20_000  # at first
_EXPECTED = "the example"  # as a side, which no semantics can be called


@dataclass(frozen=True)
class Checked:
    """The verdict on one claim, with the evidence for it."""

    claim: str
    verdict: Verdict
    cases: int = 0  # those that were decided
    with_result: int = 0
    undecided: int = 0
    exhaustive_size: int = 0  # every case up to this size was tried, over a few numbers and names
    counterexample: dict[str, Value] | None = None
    sides: dict[str, Run] = field(default_factory=dict)
    message: str = ""
    rules: int = 0  # that the claim can call, if their use was noted
    unreached: tuple[str, ...] = ()  # those that no decided case used
    proof: tuple[Line, ...] = ()  # its lemmas and their cases
    open: tuple[str, ...] = ()  # those that the prover left open
    is_property: bool = False
    inputs: tuple[str, ...] = ()  # the variables of its case that were not computed
    replay: tuple[str, ...] = ()  # commands that show the case again
    suspect: dict[str, Value] | None = None  # a case that may fail, where that is not certain
    engines: tuple[str, ...] = ()  # two that disagree on the suspect: a fault of the workbench

    @property
    def case(self) -> dict[str, Value] | None:
        return self.suspect if self.counterexample is None else self.counterexample

    def showing(self, case: dict[str, Value], found: Observation) -> Checked:
        """With the verdict of a case that does not hold. Only a failure refutes."""
        shown = replace(self, sides=found.sides, message=found.ground, engines=found.engines)
        shown, case = replace(shown, inputs=tuple(case)), case | found.witnesses
        if found.outcome == "fails":
            return replace(shown, verdict="refuted", counterexample=case)
        return replace(shown, verdict="inconclusive", suspect=case)


def worst(verdicts: Sequence[Verdict]) -> Verdict:
    return max(verdicts, key=VERDICTS.index, default="inconclusive")


def check(
    model: LoadedLanguage,
    session: Session,
    only: Sequence[str] = (),
    seed: int = 0,
    cases: int | None = None,
    against: LoadedLanguage | None = None,
    workers: Workers | None = None,
    on_progress: Progress | None = None,
    with_examples: bool = True,
) -> list[Checked]:
    """The verdicts on a language's claims, the examples first.

    `only` names semantics, properties or `examples`. `cases` bounds those of each claim.
    """
    claims, names = selection.claims(model, only, against, seed), selection.compared(model, only)
    session, checked = engines.steady(session), list[Checked]()
    has_examples = with_examples and against is None and (not only or names or "examples" in only)
    examples = list(model.language.examples) if has_examples else []
    names = names or model.language.semantics
    # An example that is slow, or that a mistake has made endless, waits for the other claims.
    quick = [check_example(model, e, names, session, _STEPS_FOR_AN_EXAMPLE) for e in examples]
    slow = [i for i, c in enumerate(quick) if c.verdict == "inconclusive" and not c.engines]
    properties = cache(partial(_properties, model))
    for index, claim in enumerate(claims):
        turns = len(claims) - index + (1 if slow else 0)
        own = session.within(seconds=SHARE_FOR_WORK * session.seconds_left / turns)
        runner = workers.runner(model, against, only, index) if workers else None
        test = partial(_Tester(model, claim, seed, runner, on_progress).test, own)
        if against is not None:
            if checked and checked[0].verdict == "refuted":  # the other grammar may have a smaller
                cases = _few(cases)
            checked = [_merged(checked[0], test(cases, own))] if checked else [test(cases, own)]
        elif isinstance(claim, Agreement):
            checked += _compared(model, names, test, cases, own)
        elif isinstance(claim, Implication):
            prove = partial(_proof, properties, claim.name, session)
            checked.append(_after_kept_cases(claim, partial(_shown, test, prove, cases), own))
        else:
            checked.append(test(cases, own))
    is_refuted = any(found.verdict == "refuted" for found in (*quick, *checked))
    for done, index in enumerate(slow):
        own = session.within(
            seconds=SHARE_FOR_WORK * session.seconds_left / min(2, len(slow) - done)
        )
        steps = 10 * _STEPS_FOR_AN_EXAMPLE if is_refuted else None
        quick[index] = check_example(model, examples[index], names, own, steps)
    return [*quick, *checked]


def check_case(
    model: LoadedLanguage, session: Session, only: Sequence[str], text: Source
) -> Checked:
    """The verdict of the claim that `only` names on one case, written `name = value, …`."""
    claims = selection.claims(model, only, None, 0)
    if len(claims) != 1:
        names = [*(p.name for p in model.language.properties), *model.language.semantics[1:]]
        hint = f"choose with `--only`: {listing(names)}" if names else "add a property"
        raise invalid(None, "a case is tried on one claim", hint)
    claim, own = claims[0], engines.steady(session)
    own = own.within(seconds=SHARE_FOR_WORK * own.seconds_left)
    if isinstance(claim, Implication):
        values = written_cases.read(model, text, claim.claim.variables)
        return _on_case(claim.given(values), values, own)
    values, names = (
        written_cases.read(model, text, claim.variables),
        [v.name for v in claim.variables],
    )
    if (program := values.pop(names[0], None)) is None:
        raise invalid(text.whole, "this case has no program", f"add `{names[0]} = …`")
    return _on_case(claim, dict(zip(names, (program, *model.givens(values)), strict=True)), own)


def _on_case(claim: Testable, values: dict[str, Value], session: Session) -> Checked:
    """A case is neither shrunk nor varied. One that misses the premises does not fail."""
    case = tuple(values[variable.name] for variable in claim.variables)
    checked = Checked(claim.name, "tested", is_property=isinstance(claim, Implication))
    found, own = Observation("undecided"), session.within(seconds=session.seconds_left / 2)
    with suppress(OutOfBudget), own.active():
        found = claim.observe(case, own)
    if found.outcome == "vacuous":
        return replace(checked, message="the case does not meet the premises")
    if found.outcome == "holds":
        return replace(checked, cases=1, with_result=int(found.has_result))
    if found.outcome == "fails":
        found = confirmed(found, partial(claim.observe, case), session)
    elif not found.ground:
        found = replace(found, ground="the case could not be decided")
    return replace(checked, cases=int(found.outcome == "fails")).showing(values, found)


def _after_kept_cases(
    claim: Implication, test: Callable[[Session], Checked], session: Session
) -> Checked:
    """The verdict of `test`, unless a case that a property carries gives a worse one."""
    try:
        with session.active():
            kept = claim.kept_cases()
    except OutOfBudget as limit:
        return Checked(claim.name, "inconclusive", message=str(limit))
    doubtful = None
    for values in kept:
        own = session.within(seconds=session.seconds_left / 2)
        found = _on_case(claim.given(values), values, own)
        if found.verdict == "refuted":
            return found
        if found.verdict == "inconclusive":
            doubtful = doubtful or found
    found = test(session)
    return doubtful if doubtful and found.verdict == "tested" else found


def example_name(example: Example) -> str:
    # Blanks within a line are kept, since an automaton reads them.
    text = example.program.text
    text = " ".join(text.split()) if "\n" in text else text
    return f'example "{text if len(text) <= 60 else text[:57] + "..."}"'


def check_example(
    model: LoadedLanguage,
    example: Example,
    names: Sequence[str],
    session: Session,
    steps: int | None = None,
    others: Sequence[str] = THOROUGH,
) -> Checked:
    """The verdict on one example, under the semantics `names`.

    With no `steps` it has all of the time. `others` are the engines that confirm a failure.
    """
    claim = example_name(example)
    try:
        with session.active():
            inputs = example_inputs(model, example)
            expected = tuple(model.value_of(rule) for rule in example.results)
    except InvalidInput as error:
        return Checked(claim, "refuted", message=error.diagnostics[0].message)
    except OutOfBudget as limit:
        return Checked(claim, "inconclusive", message=str(limit))
    if not names:
        return Checked(claim, "inconclusive", message="nothing could be compared")
    compared: dict[str, Side | Run] = {_EXPECTED: Run("ok" if expected else "stuck", expected)}
    compared |= {name: Side(model, name, inputs, explains=bool(expected)) for name in names}
    allowances = sides.ALLOWANCES if steps is None else [steps]
    found = sides.pursue(compared, session, allowances)
    if found.outcome == "holds":
        return Checked(claim, "proved", 1, int(bool(expected)))
    runs = {name: found.sides[name] for name in names}
    if found.outcome == "fails":
        results = listing(map(brief, expected), "and") if expected else "nothing"
        found = replace(found, ground=f"it should give {results} ({example.span.where})")
        # One side that is wrong is enough to confirm.
        wanted = found.sides[_EXPECTED]
        wrong = [n for n in names if running.agreement([wanted, runs[n]]) is False][:1] or names
        again = {_EXPECTED: wanted} | {name: Side(model, name, inputs) for name in wrong}
        found = confirmed(found, partial(sides.pursue, again), session, others)
    else:
        limits = [run.message for run in runs.values() if not run.is_complete]
        found = replace(found, ground=next(iter(limits), "nothing could be compared"))
    case = {v.name: value for v, value in zip(model.program.inputs, inputs, strict=True)}
    checked = Checked(claim, "inconclusive", int(found.outcome == "fails"))
    return checked.showing(case, replace(found, sides=runs))


class _Tester:
    """Tests one claim, perhaps twice: the second time remembers what the first has tried."""

    def __init__(
        self,
        model: LoadedLanguage,
        claim: Testable,
        seed: int,
        runner: Runner | None,
        on_progress: Progress | None,
    ) -> None:
        self.batch_runner = cache(partial(BatchRunner, claim, model))
        self.name, self.seed, self.runner = claim.name, seed, runner
        self.opening: Sequence[Report] = ()
        self.on_progress = on_progress and partial(on_progress, claim.name)

    def test(
        self, whole: Session, cases: int | None, session: Session, is_first: bool = False
    ) -> Checked:
        """If it `is_first`, it leaves most of the time, and its suspects, to what follows."""
        try:
            with session.active():
                campaign = Campaign(
                    self.batch_runner(whole), self.seed, cases, opening=self.opening
                )
        except OutOfBudget as limit:
            return Checked(self.name, "inconclusive", message=str(limit))
        share = _SHARE_FOR_FIRST_TESTS if is_first else 1.0
        found = campaign.run(
            session, self.runner, self.on_progress, waits=not is_first, share=share
        )
        self.opening = campaign.opening
        return summary(campaign, found)


def summary(campaign: Campaign, found: Finding | None) -> Checked:
    """The verdict of a campaign that has ended, with `found` as its finding."""
    batch_runner, tally = campaign.batch_runner, campaign.tally
    claim = batch_runner.claim
    size = (
        batch_runner.enumeration.complete_size(batch_runner.slots, tally.in_order)
        if tally.in_order
        else 0
    )
    figures = tally.decided, tally.with_result, tally.undecided, size
    checked = Checked(claim.name, "tested", *figures, is_property=isinstance(claim, Implication))
    if found is not None:
        case, observation = found
        values = {v.name: value for v, value in zip(claim.variables, case, strict=True)}
        return checked.showing(values, observation)
    if not tally.decided:
        reason = "no case was decided"
        if tally.outcomes["vacuous"]:
            reason = f"none of {tally.outcomes['vacuous']:,} cases met the premises"
        elif missing := [
            v.name for v in claim.variables if not batch_runner.generator.can_generate(v.sort)
        ]:
            reason = (
                f"no value can be made for {listing(missing, 'and')}; an example would give one"
            )
        return replace(checked, verdict="inconclusive", message=reason)
    checked = replace(checked, rules=tally.rules, unreached=tuple(tally.unused.values()))
    if not campaign.is_complete and 2 * len(tally.unused) > tally.rules:
        reason = "the time ended before most rules were used; raise `--time`"
        return replace(checked, verdict="inconclusive", message=reason)
    return checked


def _merged(first: Checked, second: Checked) -> Checked:
    """The searches through the texts of two grammars, as one."""
    refuted = [found for found in (first, second) if found.counterexample is not None]
    if refuted:
        return min(refuted, key=_size)
    if doubtful := [found for found in (first, second) if found.suspect is not None]:
        return doubtful[0]
    # They may have tried the same texts, so their numbers are not added.
    best = max(first, second, key=lambda found: found.cases)
    return replace(best, exhaustive_size=min(first.exhaustive_size, second.exhaustive_size))


def _size(refuted: Checked) -> tuple[int, int]:
    parts = subvalues(*(refuted.counterexample or {}).values())
    return len(parts), sum(len(part) for part in parts if type(part) is str)


def _few(cases: int | None) -> int:
    return _FEW_CASES if cases is None else min(cases, _FEW_CASES)


def _proved(tested: Checked, proof: Proof) -> Checked:
    cleared = replace(tested, suspect=None, sides={}, message="", rules=0, unreached=())
    return replace(cleared, verdict="proved", proof=proof.lines)


def _further(
    first: Checked, test: Callable[..., Checked], cases: int | None, session: Session
) -> Checked:
    """The verdict of the tests that follow a proof which was not found."""
    found = first if cases == _few(cases) and first.case is None else test(cases, session)
    return first if found.case is None and found.cases < first.cases else found


def _properties(model: LoadedLanguage) -> Properties:
    from semantics.verify.proof import Properties

    return Properties(model)


def _proof(properties: Callable[[], Properties], name: str, whole: Session) -> Proof:
    """It may take from the time of the later claims, since its lemmas serve them too."""
    return properties().prove(name, whole.seconds_left * _SHARE_FOR_PROVING)


def _shown(
    test: Callable[..., Checked], prove: Callable[[], Proof], cases: int | None, session: Session
) -> Checked:
    """As `_compared`, for a property."""
    is_all = cases == _few(cases)
    first = test(_few(cases), session, is_first=not is_all)
    if first.verdict == "refuted" or first.engines:
        return first
    if (proof := prove()).proved:
        return _proved(first, proof)
    found = first if is_all else _further(first, test, cases, session)
    return found if found.verdict == "refuted" else replace(found, open=proof.open)


def _compared(
    model: LoadedLanguage,
    names: Sequence[str],
    test: Callable[..., Checked],
    cases: int | None,
    session: Session,
) -> list[Checked]:
    """A little testing, which finds most mistakes; then a proof; and failing that, more testing."""
    first = test(_few(cases), session, is_first=True)
    if first.verdict == "refuted" or first.engines:
        return [first]
    from semantics.verify.proof import prove

    proofs = prove(model, names, session.seconds_left * _SHARE_FOR_PROVING)
    proved = [proof for proof in proofs if proof.proved]
    for proof in proved:
        if {*proof.semantics} == {*names}:
            return [_proved(first, proof)]
    found = _further(first, test, cases, session)
    parts = [Checked(" = ".join(p.semantics), "proved", proof=p.lines) for p in proved]
    if found.verdict == "refuted":  # a counterexample outweighs any proof that it contradicts
        shown = [[found.sides[name] for name in p.semantics if name in found.sides] for p in proved]
        return [
            *(
                p
                for p, runs in zip(parts, shown, strict=True)
                if running.agreement(runs) is not False
            ),
            found,
        ]
    left_open = dict.fromkeys(case for proof in proofs if not proof.proved for case in proof.open)
    return [*parts, replace(found, open=tuple(left_open))]
