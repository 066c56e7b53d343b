"""Test cases: enumerated, random, derived from the rules, or mutated from other cases.

Data. A `Case` is a tuple of values, one for each variable of a claim. A `Generator` holds what is
fixed for a language: the shapes of each sort, and the names, numbers and patterns in its rules. A
`RandomSource` draws the values of one case. A `Place` is one part of a case, with its sort and the
names in scope there. A `Packed` case is plain data, for other processes and for comparison. An
`Aim` is the rules that a derivation sets out to use, and a `Backward` is a clause with its premises
in the order that suits a derivation. A sketch is a case with gaps: a `Guide` makes one, and a
`Solver` fills it.

Invariants. A finished case holds no unknown. All chance comes from the `Random` that is passed in,
and all limits are counts, so a seed gives the same cases on every machine. A change to a weight, or
to the order of the draws, changes the cases of every seed.

Shortcuts. A case is only a proposal: it is checked against its sorts, and then the claim runs on it
from the start. So the `solver` may skip goals, `mutators` may break a premise, and the weights may
be as biased as is useful. A bad case costs time, and cannot change a verdict. Only `enumeration`
promises more: it leaves out no case of a size, over its few numbers and names.
"""
