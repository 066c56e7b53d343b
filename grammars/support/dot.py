"""The syntax of Graphviz's DOT."""

from grammars.support.output import visible


def quoted(text: str) -> str:
    """A user's text as a label, in which nothing is markup, not even an HTML entity."""
    escaped = visible(text).replace("\\", "\\\\").replace('"', '\\"').replace("&", "&amp;")
    return '"' + escaped.replace("\n", "\\n") + '"'


def block(header: str, *statements: str) -> list[str]:
    """The lines of a graph or a subgraph."""
    return [f"{header} {{", *(f"  {statement}" for statement in statements), "}"]
