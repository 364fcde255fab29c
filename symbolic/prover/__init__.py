"""The prover: rules that alone can make a proof, a search that uses them, and the audit."""
