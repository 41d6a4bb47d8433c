"""What every stage shares: the syntax tree, the network model and diagnostics."""
