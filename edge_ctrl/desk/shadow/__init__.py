"""What a shadow node's recordings say about going live."""
