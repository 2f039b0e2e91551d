"""`gaussian`: an approximate equilibrium from noisy sums, differentially private for each player."""
