"""Sweeps over protocols, settings, networks and seeds."""
