"""A differential fuzzer over whole languages. Run it as `python -m tests.differential`.

To add a form of expression or goal, add a line to `expressions.GRAMMAR`; a kind of production, a
line to `syntax.py`; a style of semantics, a function to `languages.py`; a back end, an entry to
`backends.BACK_ENDS`.
"""
