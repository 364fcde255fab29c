"""The engine: model language, algebra, chain solver, prover, and LaTeX in and out."""
