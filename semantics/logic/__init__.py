"""Clauses, and the engines that solve them. Nothing here knows a formalism."""
