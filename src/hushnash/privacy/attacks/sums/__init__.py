"""Attacks on sums that a protocol opens. They break no mask."""
