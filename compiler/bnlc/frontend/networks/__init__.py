"""A reader for each format of networks, and the checks that they share."""
