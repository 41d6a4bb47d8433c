"""The things that all stages share: programs, networks, evidence and costs."""
