"""What is talked about: programs, networks, evidence and costs."""
