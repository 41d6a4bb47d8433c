"""The reader for Netica's .dne."""
