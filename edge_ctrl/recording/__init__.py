"""What a node saw and did, on disk."""
