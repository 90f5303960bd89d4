"""Tries an NTCIP controller that drives no street."""
