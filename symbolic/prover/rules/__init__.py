"""The rules of inference. Only they can make a proof, so they are trusted."""
