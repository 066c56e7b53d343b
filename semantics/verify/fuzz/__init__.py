"""The coverage-guided search for a counterexample, and its shrinking."""
