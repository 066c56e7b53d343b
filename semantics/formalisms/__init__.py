"""The formalisms, each a module or a package behind one interface, and the clauses they make."""
