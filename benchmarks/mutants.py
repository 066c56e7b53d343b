"""What becomes of the mutants of `fullref` that change a type, under `check --mutants`.

Run as `python -m benchmarks.mutants` on an idle machine. A mutant that `differs` or has `survived`
need not be unsound: it may accept fewer programs, or give them other types that are right too.
"""

from __future__ import annotations

import gc
from argparse import ArgumentParser
from collections import Counter

from lambda_machine.core.sorts import Sort
from lambda_machine.core.terms import Build, Const, Name, Term
from semantics.cli.main import GC_THRESHOLDS
from semantics.runtime import engines
from semantics.runtime.model import LoadedLanguage
from semantics.verify.mutation.operators import mutations
from semantics.verify.mutation.runner import check_mutants


def has_sort(term: Term | None, sort: Sort) -> bool:
    if isinstance(term, Const):
        return sort.test(term.value) is True
    if isinstance(term, Build):
        return term.operator in sort.whole
    return isinstance(term, Name) and term.sort is sort


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("language", nargs="?", default="fullref")
    parser.add_argument("--sort", default="Type", help="of the terms that are changed")
    parser.add_argument("--time", type=float, default=300, help="seconds for all the mutants")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    gc.set_threshold(*GC_THRESHOLDS)
    model = LoadedLanguage.named(options.language)
    if (sort := model.language.signature.sorts.get(options.sort)) is None:
        parser.error(f"{options.language} has no sort {options.sort}")
    chosen = [each for each in mutations(model.language) if has_sort(each.replaced, sort)]
    session = engines.new_session(None, options.time)
    _, mutants = check_mutants(model, session, seed=options.seed, among=chosen)
    for mutant in mutants:
        if mutant.fate != "refuted":
            print(f"{mutant.fate:<10} {mutant.mutation.unit.name}: {mutant.mutation.change}")
    fates = Counter(mutant.fate for mutant in mutants)
    print(f"of {len(chosen)}:", ", ".join(f"{n} {fate}" for fate, n in fates.most_common()))


if __name__ == "__main__":
    main()
