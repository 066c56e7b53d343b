"""From the text of a spec to its declarations, with no name resolved yet."""
