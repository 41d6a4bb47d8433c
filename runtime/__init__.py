"""The home of the templates that code generators fill in."""
