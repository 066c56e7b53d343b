"""What the fork server imports, so that no job has to."""

from importlib import import_module

from semantics.formalisms.registry import HOMES

# A job also runs the script that started the server again, up to its `main`.
for module in ("semantics.lsp.findings", "semantics.cli.main", *(m for m, _ in HOMES.values())):
    import_module(module)
