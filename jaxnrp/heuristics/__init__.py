"""Rosters without a proof: local search, and the augmented Lagrangian heuristic."""
