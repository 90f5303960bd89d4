"""Forecasts become matrices, HiGHS solves them, and a plan comes back."""
