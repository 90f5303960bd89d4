"""The pairwise negotiation and its datagrams."""
