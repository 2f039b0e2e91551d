"""Loads and prices over time, as meters, utilities and exchanges export them."""
