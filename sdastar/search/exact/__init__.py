"""Stochastic Dominance A*."""
