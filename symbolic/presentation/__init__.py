"""Arrange exact results as an author would write them."""

from symbolic.presentation.arranger import Arranger
from symbolic.presentation.glossary import Glossary

__all__ = ["Arranger", "Glossary"]
