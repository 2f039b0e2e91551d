"""The search on the total. The root asks, from sums and public facts alone; the players answer."""
