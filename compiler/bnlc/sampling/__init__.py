"""Sampling in process, and timing emitted samplers."""
