"""Attacks. Each takes a view, and cannot see the truth."""
