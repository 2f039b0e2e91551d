"""Car charging."""
