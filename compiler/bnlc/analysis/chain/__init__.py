"""Programs as Markov chains, solved or unrolled."""
