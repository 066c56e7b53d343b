"""The language server. Its own process only keeps texts and answers from indexes.

All that reads or runs a spec is a job in a process of its own (`jobs.py`), which an edit kills:
`resolution.py` indexes a file, `findings.py` lints and checks it, and `renaming.py` renames.
Only `server.py`, `navigation.py`, `actions.py` and `editor.py` know the protocol.
"""
