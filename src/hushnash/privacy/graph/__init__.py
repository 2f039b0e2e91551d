"""What the network alone says about coalitions."""
