"""What a language claims, and how one case is tried against a claim."""
