"""Terms that may hold logic variables: trees, lists and binders."""
