"""A file for each command, whose function `command` has its options."""
