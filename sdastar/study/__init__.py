"""The paper's experiment: what planning on distributions saves over planning on means."""
