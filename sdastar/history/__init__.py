"""Distributions of run and setup times from a production log, and a check of their forecasts."""
