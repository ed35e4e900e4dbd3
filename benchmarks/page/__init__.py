"""How smooth the planner's page is."""
