"""The compiler from first-order definitions to Python."""
