"""Jobs on Redis and RQ."""
