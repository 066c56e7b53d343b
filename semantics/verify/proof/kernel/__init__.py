"""The trusted part of the prover: a logic, what a language's clauses say in it, and a checker.

Data. A `Term` is first order, and a variable has a sort. A `Predicate` is a relation on values, and
a `Statement` says that some atoms imply one of several conjunctions. A `Sequent` is the hypotheses
and the goal of one point in a proof. A proof is a tree of the five steps of `checker.py`.

Invariants. An atom means what the engines compute, with bound names spelt as they spell them. A
predicate's `rules` give only true atoms, and its `cases` cover all of them. What is not understood
exactly gets neither, and so nothing follows from it. Every term is well formed and in normal form.

Nothing here imports the search, which can therefore only fail to find a proof.
"""
