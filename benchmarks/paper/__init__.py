"""The paper's operators and heuristics against each other: `python -m benchmarks.paper`."""
