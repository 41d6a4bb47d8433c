"""Kinds of number that tables can hold."""
