"""Commissioning checks. They command nothing."""
