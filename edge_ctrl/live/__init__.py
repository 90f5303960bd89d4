"""What a running node is doing now: its page, its JSON and its metrics."""
