"""The search engine, which runs any relation in any direction."""
