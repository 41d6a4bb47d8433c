"""Expectations, and the algebra on them. Importing any of this imports sympy."""
