"""What needs the analysis to make a program cheaper, or to tell why it is dear."""
