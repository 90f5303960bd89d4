"""The profile model: fluid queues under arrival profiles, priced into tables for a MILP."""
