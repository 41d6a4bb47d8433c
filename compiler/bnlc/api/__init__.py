"""The one driver, for the command line and for Python alike."""
