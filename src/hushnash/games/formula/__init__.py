"""Games whose cost is a formula."""
