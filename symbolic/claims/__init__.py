"""Claims: what they say, what they mean, and the route to their verdicts."""
