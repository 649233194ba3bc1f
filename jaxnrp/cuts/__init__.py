"""Separators and the cut pool."""
