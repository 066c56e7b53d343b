"""A language as a program for SWI-Prolog."""
