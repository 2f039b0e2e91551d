"""All players in one process."""
