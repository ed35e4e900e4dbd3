"""Figures from arithmetic on distributions, for machines that never wait for each other."""
