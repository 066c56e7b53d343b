"""The report of `check`, as text and as JSON."""

from __future__ import annotations

from collections.abc import Sequence

from semantics.render import as_json, as_text
from semantics.verify.checking import Checked, worst


def as_document(claims: Sequence[Checked]) -> as_json.Document:
    return {
        "verdict": worst([claim.verdict for claim in claims]),
        "claims": [
            {
                "claim": claim.claim,
                "verdict": claim.verdict,
                "cases": claim.cases,
                "with_result": claim.with_result,
                "undecided": claim.undecided,
                "exhaustive_size": claim.exhaustive_size,
                "counterexample": claim.counterexample,
                "sides": {name: as_json.run(run) for name, run in claim.sides.items()},
                "message": claim.message,
            }
            for claim in claims
        ],
    }


def as_lines(claims: Sequence[Checked]) -> str:
    if not claims:
        return "inconclusive  nothing to check: add an example, a property or a second semantics"
    return "\n".join(map(_claim, claims))


def _claim(claim: Checked) -> str:
    details = [claim.message] if claim.message else []
    if claim.verdict == "tested":
        details.append(
            f"{as_text.plural(claim.cases, 'case')} decided, {claim.with_result:,} with a result,"
            f" {claim.undecided:,} undecided; all up to size {claim.exhaustive_size} were tried"
        )
    if claim.counterexample is not None:
        rows = [(f"{name} =", as_text.value(value)) for name, value in claim.counterexample.items()]
        rows += [(f"{name}:", as_text.outcome(run)) for name, run in claim.sides.items()]
        details = [*(as_text.table(rows).splitlines() if rows else []), *details]
    return "\n".join(
        [f"{claim.verdict:<13} {claim.claim}", *(f"{'':<16}{line}" for line in details)]
    )
