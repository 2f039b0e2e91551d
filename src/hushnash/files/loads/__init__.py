"""Loads and tariffs as meters and markets export them, placed on a day by their clock."""
