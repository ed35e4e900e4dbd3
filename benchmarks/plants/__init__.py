"""Benchmarks of a stored plant, through the routes of a real service."""
