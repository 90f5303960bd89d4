"""Merges what an agency knows into a corridor file that people also edit by hand."""
