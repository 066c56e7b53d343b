"""The coverage-guided search for a counterexample, and its shrinking.

Data. A `Campaign` tests one claim in batches. It writes a `Plan` for each, a `BatchRunner` turns
the plan into a `Report` of `Trial`s, and the campaign adds those to its `Tally`. A feature is a
pair of rules that a case used one after the other, with whether the case had a result. The smallest
cases with each feature are kept, and later batches vary them.

Invariants. A report depends only on its plan, unless time cuts it short, and a plan only on the
seed and on a fixed set of earlier reports. Effort is counted, not timed. So the cases are the same
with any number of workers. A case counts once, however often it is made.

Shortcuts. A batch gives a case few steps; running out makes it undecided or suspect, and never a
failure. A batch runs a copy of the language that notes coverage, and remembers outcomes by a short
hash; neither can refute wrongly, since a failure is run again on the language as written and then
on a second engine. The shrinker tests each smaller case, so its moves need not preserve anything.
"""
