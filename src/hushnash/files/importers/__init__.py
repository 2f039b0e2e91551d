"""Games from other tools' files."""
