"""Lint, generation, shrinking and comparison."""
