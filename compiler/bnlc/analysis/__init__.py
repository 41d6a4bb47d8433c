"""Programs to expected runtimes and expected values."""
