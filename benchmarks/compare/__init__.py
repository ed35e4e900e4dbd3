"""This solver beside other ways to plan, at equal time."""
