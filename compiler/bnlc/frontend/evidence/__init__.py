"""Readers for observations, and for tables of them."""
