"""The restricted LP and column generation."""
