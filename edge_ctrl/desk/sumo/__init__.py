"""Real nodes in the loop with SUMO. Needs the `sumo` extra."""
