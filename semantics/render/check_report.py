"""The report of `check`, as text and as JSON."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from typing import TYPE_CHECKING

from grammars.terms.trees import Writer
from semantics.render import as_json, as_text
from semantics.verify.checking import Checked, worst

if TYPE_CHECKING:
    from semantics.verify.mutation.runner import Mutant

_MOST_NAMES = 12  # in one line of text; the JSON has them all


def as_document(claims: Sequence[Checked]) -> as_json.Document:
    verdict = worst([claim.verdict for claim in claims])
    return {"verdict": verdict, "claims": list(map(_claim_document, claims))}


def _claim_document(claim: Checked) -> as_json.Document:
    return {
        "claim": claim.claim,
        "verdict": claim.verdict,
        "cases": claim.cases,
        "with_result": claim.with_result,
        "undecided": claim.undecided,
        "exhaustive_size": claim.exhaustive_size,
        "rules": claim.rules,
        "unreached": claim.unreached,
        "counterexample": claim.counterexample,
        "suspect": claim.suspect,
        "fault": bool(claim.engines),
        "sides": {name: as_json.run(run) for name, run in claim.sides.items()},
        "replay": claim.replay,
        "proof": list(map(str, claim.proof)),
        "open": claim.open,
        "message": claim.message,
    }


def as_lines(claims: Sequence[Checked], with_proofs: bool = False) -> str:
    if not claims:
        return "inconclusive  nothing to check: add an example, a property or a second semantics"
    return "\n".join(
        _entry(
            claim.verdict,
            _title(claim),
            [*_details(claim), *map(str, claim.proof if with_proofs else ())],
        )
        for claim in claims
    )


def _title(claim: Checked) -> str:
    if not claim.rules:
        return claim.claim
    return f"{claim.claim}  ({rules_used(claim.rules, len(claim.unreached))})"


def rules_used(rules: int, unused: int) -> str:
    return f"{rules - unused:,} of {as_text.plural(rules, 'rule')} used"


def _entry(label: str, title: str, details: Sequence[str]) -> str:
    lines = [f"{'':<16}{line}".rstrip() for detail in details for line in detail.splitlines()]
    return "\n".join([f"{label:<13} {title}", *lines])


def _details(claim: Checked) -> list[str]:
    details = []
    if claim.case is not None:
        out = Writer()
        rows = [(f"{name} =", as_text.value(v, out)) for name, v in claim.case.items()]
        rows += [(f"{name}:", as_text.outcome(run)) for name, run in claim.sides.items()]
        details += [as_text.table(rows)] if rows else []
    details += [claim.message] if claim.message else []
    if claim.rules or (claim.verdict == "tested" and claim.cases):
        counts = [f"{as_text.plural(claim.cases, 'case')} decided"]
        if not claim.is_property:
            counts.append(f"{claim.with_result:,} with a result")
        counts += [f"{claim.undecided:,} undecided"]
        size = claim.exhaustive_size
        exhausted = f"; all up to size {size} were tried" if size else ""
        details.append(", ".join(counts) + exhausted)
        if claim.unreached:
            details.append(f"never reached: {_some(claim.unreached)}")
    details += [f"not proved: {goal}" for goal in claim.open if claim.case is None]
    return [*details, *(f"replay: {command}" for command in claim.replay)]


def _some(names: Sequence[str]) -> str:
    more = len(names) - _MOST_NAMES
    shown = "; ".join(names[:_MOST_NAMES])
    return f"{shown}; and {more:,} more" if more > 0 else shown


def mutants_as_document(claims: Sequence[Checked], mutants: Sequence[Mutant]) -> as_json.Document:
    entries = [
        {
            "rule": mutant.mutation.unit.name,
            "line": mutant.mutation.span and mutant.mutation.span.line,
            "column": mutant.mutation.span and mutant.mutation.span.column,
            "change": mutant.mutation.change,
            "fate": mutant.fate,
            "claim": mutant.evidence and mutant.evidence.claim,
            "counterexample": mutant.evidence and mutant.evidence.counterexample,
            "suspect": mutant.evidence and mutant.evidence.suspect,
        }
        for mutant in mutants
    ]
    survivors = [entry for entry in entries if entry["fate"] == "survived"]
    return as_document(claims) | {"mutants": entries, "survivors": survivors}


def mutants_as_lines(claims: Sequence[Checked], mutants: Sequence[Mutant]) -> str:
    """Each mutant that no claim refuted, and then the count of each fate."""
    if any(claim.verdict == "refuted" for claim in claims):
        return f"{as_lines(claims)}\nno mutant was tried, since the language as written is refuted"
    lines = []
    for mutant in [
        m for fate in ("differs", "suspect", "survived") for m in mutants if m.fate == fate
    ]:
        mutation, found = mutant.mutation, mutant.evidence
        place = f"{mutation.span!r}: " if mutation.span else ""
        details = _details(found) if found else []
        if found and mutant.fate == "differs":
            details.insert(0, f"no claim notices that `{found.claim}` changes:")
        lines.append(
            _entry(mutant.fate, f"{place}{mutation.unit.name}: {mutation.change}", details)
        )
    counts = Counter(mutant.fate for mutant in mutants)
    summary = (
        f"{as_text.plural(len(mutants), 'mutant')}: {counts['refuted']:,} refuted,"
        f" {counts['differs']:,} differ unnoticed, {counts['survived']:,} survived"
    )
    if counts["suspect"]:
        summary += f", {counts['suspect']:,} suspect"
    if counts["undecided"]:
        summary += f", {counts['undecided']:,} undecided: raise `--time`"
    return "\n".join([*lines, summary])
