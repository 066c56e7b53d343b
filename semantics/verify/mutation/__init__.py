"""Mutation testing: mistakes seeded in the rules, to see whether the claims notice."""
