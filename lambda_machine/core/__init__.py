"""Values, sorts, lambda terms and primitives, on which every engine is built."""
