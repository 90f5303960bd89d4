"""What a corridor is, and the file that describes it."""
