"""The cut loop, the tree and the heuristics, behind `bound` and `solve`."""
