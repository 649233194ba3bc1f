"""The master problem, and its restricted LP by the simplex or the interior-point method."""
