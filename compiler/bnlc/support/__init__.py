"""What knows nothing of programs: places in text, messages, errors, numbers and settings."""
