"""The HTTP API, the planner's page and the command line."""
