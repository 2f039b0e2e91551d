"""The exact protocol for every game. It opens each round's sums."""
