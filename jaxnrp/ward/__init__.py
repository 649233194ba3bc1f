"""A ward in its planner's words, and the instance that these make. Nothing here knows a file."""
