"""Floating-point programs that bound their own error."""
