"""One module a formalism, each lowering to clauses."""
