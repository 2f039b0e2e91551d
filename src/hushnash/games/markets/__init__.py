"""Cournot firms whose plants sell in several markets."""
