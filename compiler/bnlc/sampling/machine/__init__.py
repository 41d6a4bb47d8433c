"""Runs a sampler in this process, on arrays."""
