"""Sums of products of tables. Nothing here knows about syntax."""
