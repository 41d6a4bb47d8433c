"""Runs independent tasks here, in other processes or on a cluster, with the same results."""
