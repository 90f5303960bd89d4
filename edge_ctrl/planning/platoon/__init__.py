"""The paper's planner, which plans once a cycle along a chain of pairs."""
