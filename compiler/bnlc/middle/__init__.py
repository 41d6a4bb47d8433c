"""Networks to programs, and passes over programs."""
