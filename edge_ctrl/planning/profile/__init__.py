"""The profile model's planner, which plans again every few seconds."""
