"""The search for a proof or a counterexample. It chooses among rules, and is not trusted."""
