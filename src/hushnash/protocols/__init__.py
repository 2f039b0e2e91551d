"""The protocols, each written once for a block of players. Nothing here does I/O."""
