"""Bus routes, stops and points for a corridor file, from a static GTFS feed."""
