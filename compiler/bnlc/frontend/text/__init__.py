"""Files to text, and text to parse trees."""
