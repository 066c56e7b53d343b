"""Context-free grammars, with their lexer, parser and printer."""
