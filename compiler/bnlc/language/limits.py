"""Bounds that turn a hang or a crash into a message. The manual lists them."""

MAX_INPUT_BYTES = 512 * 2**20
MAX_NESTING = 100
MAX_DIGITS = 100_000
MAX_TABLE_ROWS = 2**20
DEFAULT_MAX_MEMORY = 4 * 10**9
