"""Game files, and the tables and graphs that they name."""
