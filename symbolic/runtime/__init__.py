"""Time limits, and the processes that proofs run in."""
