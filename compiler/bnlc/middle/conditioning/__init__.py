"""Puts evidence and values into a program."""
