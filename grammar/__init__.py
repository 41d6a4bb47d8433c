"""The lark grammars, one for each syntax that bnlc reads."""
