"""Figures from random draws, for machines that wait for each other."""
