"""Results as text, JSON, HTML and plots. Nothing here computes an answer or opens a file."""
