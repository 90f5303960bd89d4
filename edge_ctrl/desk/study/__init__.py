"""The result of an on/off study, from the nodes' recordings."""
