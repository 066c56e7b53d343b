"""Symbolic execution, for runs on symbols and for lint.

Data. A `Symbolic` value may hold `Symbol`s, each of which stands for some value of a sort. A
`PathCondition` is what has been assumed about them: bindings, and numbers that are at least 0 or
not 0. An `Evaluation` runs clauses along one path.

Invariants. What a path answers is true of all values that meet its assumptions. Where they do not
settle a question it raises `Split`, with paths that together cover it, and the caller starts again
on each. An evaluation gives all the answers of a call on its path or raises `Unsupported`; it never
gives only some. Every limit ends in an exception too, so none can make an answer wrong.

Shortcuts. Values are interned, so one object is one value; two objects prove nothing, and `equal`
looks further. A primitive that is not understood gives a symbol that depends only on its arguments,
which is true of every pure function. Arithmetic may fail to see that a path is impossible; that
keeps a path which no value takes, and loses none. The engines compute whatever needs no symbol's
value, since a primitive waits where its result would depend on an unknown.
"""
