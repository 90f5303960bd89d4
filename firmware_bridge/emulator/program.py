"""Where release 0.1 kept these, for programs that build their own emulated cabinet."""

from firmware_bridge.program import Pattern, Program

__all__ = ["Pattern", "Program"]
