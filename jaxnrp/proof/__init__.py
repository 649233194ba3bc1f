"""Cuts, certificates and their checker, free of the solver."""
