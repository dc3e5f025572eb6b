"""Failure sequences. `algebra` finds them by temporal logic; `paths` checks them, and shares no code with it."""
