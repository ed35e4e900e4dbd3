"""A bound from prices on the hours of machines, tools and operators."""
