"""`gaussian`: an approximate equilibrium from noisy sums, with differential privacy."""
