"""The compiled engine, which runs relations whose inputs are known as Python functions."""
