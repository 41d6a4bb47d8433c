"""The reader for programs."""
