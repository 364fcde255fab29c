"""The only place that imports z3. Questions go in as SMT-LIB text, and plain values come out."""
