"""The master problem, its restricted LP, and the proximal one of the bundle method."""
