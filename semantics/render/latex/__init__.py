"""A language, and its goals, as LaTeX that `pdflatex` compiles with the standard packages."""
