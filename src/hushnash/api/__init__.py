"""The functions and result types that Python users call."""
