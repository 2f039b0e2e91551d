"""One auditor a protocol: its guarantee, the attacks on it, and its proof."""
