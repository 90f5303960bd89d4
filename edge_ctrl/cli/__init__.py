"""The edge-ctrl command."""
