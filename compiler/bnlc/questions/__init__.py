"""A file for each thing that users ask beyond one analysis."""
