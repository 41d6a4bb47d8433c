"""The engine for BNL: programs become products of small tables."""
