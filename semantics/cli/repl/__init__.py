"""`semantics repl`: the language at hand, what the user types, and the terminal."""
