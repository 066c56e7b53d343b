"""Runs, queries and adapts a language, with whichever engine is asked for."""
