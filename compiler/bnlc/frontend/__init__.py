"""Text to networks and syntax trees, one module for each format."""
