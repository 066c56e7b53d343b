"""Symbolic execution, for the prover and for runs on symbols."""
