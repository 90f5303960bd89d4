"""What the nodes did, as one HTML file with no script and nothing fetched."""
