"""What a player knows: its costs, its action set, its marginal cost and its reply."""
