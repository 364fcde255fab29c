"""Expression nodes, the tree that keeps a claim as written, and substitution."""
