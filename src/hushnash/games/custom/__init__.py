"""Games given as Python functions."""
