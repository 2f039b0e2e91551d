"""Charging logs as charging games."""
