"""Makes a BNL program cheaper, and keeps its distribution."""
