"""Everything about talking to a signal cabinet: messages, frames, drivers and an emulator."""
