"""`.sem` text to a checked `Language`, with source spans."""
