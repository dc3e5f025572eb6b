"""Failure sequences. `algebra` finds them by temporal logic; `paths` follows the generator, and shares no code with it."""
