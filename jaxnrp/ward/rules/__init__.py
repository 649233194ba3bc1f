"""A ward's rules: parsed from their keys, expanded for each nurse, and spelt as keys again."""
