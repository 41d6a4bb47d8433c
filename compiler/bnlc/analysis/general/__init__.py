"""Programs beyond BNL: their Markov chain, or else the calculus, or else a bound."""
