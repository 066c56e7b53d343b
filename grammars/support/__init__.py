"""What every package needs: source text and its errors, budgets, and numerals."""
