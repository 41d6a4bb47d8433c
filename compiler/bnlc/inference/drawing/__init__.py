"""Random draws from tables."""
