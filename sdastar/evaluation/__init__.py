"""The one evaluator: every number that a caller sees comes from here."""
