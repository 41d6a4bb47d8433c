"""Exceptions, which can be caught without importing FLINT."""


class TooManyTermsError(ArithmeticError):
    """A polynomial would be larger than its ring allows."""
