"""Commissioning checks. Only those in `bench/` command anything."""
