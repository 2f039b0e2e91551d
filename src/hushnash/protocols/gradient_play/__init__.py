"""`plain`, `balanced` and `laplace`: gradient play on estimates of the total."""
