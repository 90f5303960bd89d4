"""GTFS-Realtime feeds become sightings of buses on one signal's approaches. Nothing here does I/O."""
