"""Instances, rules, rosters and their plain evaluation."""
