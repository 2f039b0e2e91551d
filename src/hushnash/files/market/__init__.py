"""The files of real players: markets and keys."""
