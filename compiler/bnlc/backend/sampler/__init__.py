"""Programs to samplers: first to plain instructions, then to Python or Java."""
