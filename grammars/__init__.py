"""Text and trees: grammars, parser, printer and binders. Internal to the workbench."""

__all__: list[str] = []
