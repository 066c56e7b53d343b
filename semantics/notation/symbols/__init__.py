"""The sorts, constructors and metavariables that a spec declares, and its quotes."""
