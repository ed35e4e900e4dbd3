"""A stored plant, without its storage.

A plant is a journal of what the ERP sent, what the planner set and what the floor reported.
`replay` plays the journal into a `State`, and `problem` derives the problem of a moment from that.
"""
