"""One player in its own process: identity, roster and links."""
