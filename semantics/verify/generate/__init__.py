"""Test cases: enumerated, random, derived from the rules, or mutated from other cases."""
