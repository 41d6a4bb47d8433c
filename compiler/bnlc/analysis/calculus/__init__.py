"""The transformers wp and ert over sympy expressions. Importing this imports sympy."""
