"""From declarations to checked definitions: names are resolved and sorts are checked."""
