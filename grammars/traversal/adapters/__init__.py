"""Class graphs and readers for grammars, JSON and Python objects."""
