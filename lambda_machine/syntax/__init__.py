"""The concrete syntax of expressions: lexer, parser, name resolution and printer."""
