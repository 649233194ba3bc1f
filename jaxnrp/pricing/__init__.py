"""Best schedules for given duals: completion bounds and labels in JAX."""
