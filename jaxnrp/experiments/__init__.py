"""Sweeps over instances, settings and seeds."""
