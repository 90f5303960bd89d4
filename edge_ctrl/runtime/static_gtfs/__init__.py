"""Reads a static GTFS feed in bounded memory, for the feed process and for `import gtfs`."""
