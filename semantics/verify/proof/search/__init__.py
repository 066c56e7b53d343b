"""The search for a proof. Nothing here is trusted: the kernel checks whatever it finds.

Data. A `Lemma` is a statement with advice on when to use it and where to start its proof. A `Book`
holds the lemmas and the proofs found so far. A `Branch` is a sequent with what was tried on it.

Invariants. Every step on a sequent is the kernel's own, and none loses anything, so the search
never takes one back: the first case that stays open ends the attempt at a lemma. A lemma is proved
when it is first of use. One whose proof is under way may be used on something smaller, which is
induction, and if it then fails, so does whatever rested on it. Limits count work and never time.

`prover.py` takes a sequent apart, and `goals.py` closes it by chaining backwards. Where they are
stuck, `general.py`, `links.py`, `steps.py` and `soundness.py` conjecture lemmas.
"""
