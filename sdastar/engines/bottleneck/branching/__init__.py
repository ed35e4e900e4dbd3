"""Branch and bound over all plans of a small shop, on draws of its own."""
