"""Plants in Redis, and what the service does for them by itself."""
