"""Recording what a coalition receives."""
