"""The rules that give a loop a closed form, a file for each. `rules.py` tries them in turn."""
