"""The command line. Nothing outside it prints."""
