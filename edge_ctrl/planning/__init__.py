"""Who decides: each model's planner and its negotiation."""
