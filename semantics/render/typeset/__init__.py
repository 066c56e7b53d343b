"""Terms, values and goals as a book sets them, in LaTeX, HTML or plain text."""
