"""Which claims of these languages the prover proves: python -m benchmarks.theorems

They state the textbook's theorems in other conventions than the bundled languages do. They were
written from the manual, apart from the prover, and no test refutes a claim of theirs.
"""

import time
from pathlib import Path

from grammars.support.budget import Budget
from semantics.runtime.model import LoadedLanguage
from semantics.verify.proof import Properties, prove

SECONDS = 4  # for a claim, which is about what a default `check` leaves to the prover


def open_claims(model):
    names, properties = model.language.semantics, Properties(model)
    if len(names) > 1 and not all(proof.proved for proof in prove(model, names, SECONDS)):
        yield " = ".join(names)
    for claim in model.language.properties:
        if not properties.prove(claim.name, SECONDS).proved:
            yield claim.name


def main():
    paths, proved = sorted(Path(__file__).parent.glob("*.sem")), 0
    for path in paths:
        model, started = LoadedLanguage.named(str(path)), time.process_time()
        with Budget().active():
            left = ", ".join(open_claims(model))
        proved += not left
        seconds = time.process_time() - started
        print(f"{path.stem:<28} {seconds:5.2f} s  {f'open: {left}' if left else 'proved'}")
    print(f"every claim is proved for {proved} of {len(paths)}")


if __name__ == "__main__":
    main()
