"""Random claims, and an evaluator for them that shares no code with the prover."""
