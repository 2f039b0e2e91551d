"""What a coalition of corrupt players sees, and what it can make of that."""
