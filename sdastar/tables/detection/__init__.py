"""Proposing a profile: each sheet's kind, its columns, and what its rows mean.

Nothing here reads a table into the problem, and the readers use nothing that is here.
"""
