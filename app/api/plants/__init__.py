"""The routes of plants: `sources` for the ERP and the planner, `plans`, and `floor`."""
