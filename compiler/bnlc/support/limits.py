"""Bounds that turn a hang or a crash into a message. The manual lists them."""

MAX_INPUT_BYTES = 256 * 2**20
MAX_NESTING = 100
MAX_OPEN_SYMBOLS = 2500  # on a parser's stack, where needless parentheses count too
MAX_DIGITS = 100_000
MAX_IMPLIED_ENTRIES = 2**20  # in the rows that a file implies without listing them
DEFAULT_MAX_MEMORY = 4 * 10**9
DEFAULT_MAX_OPERATIONS = 10**12
MAX_DRAW_EXPONENT = 100  # a sampler's counts, rates and 1/p are at most this power of ten
MAX_UNROLLED = 100_000  # statements that `loop(n)` stands for
MAX_STATES = 100_000  # of a Markov chain: places in the program, each with its variables' values
MAX_FLOAT_STATES = 5_000_000  # of a chain that is solved in floats: valuations at loop guards
MAX_TERMS = 200_000  # of a polynomial
MAX_INPUT_CASES = 1024  # rows of an answer's table
DEFAULT_MAX_SIZE = 300_000  # entries of the tables that take the place of a loop
DEFAULT_ESTIMATE_SECONDS = 5
DEFAULT_EFFECTIVE_SAMPLES = 1000
DEFAULT_RUN_LENGTH = 10_000  # draws
DEFAULT_CALIBRATION_SECONDS = 3
