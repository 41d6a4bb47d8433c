"""`python -m bnlc` is the `bnlc` command."""

from bnlc.cli import main

main()
