"""Months of simulated plants in closed loop: plan, follow the plan, and pay for what is late."""
