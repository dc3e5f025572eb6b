"""The .ram language: text to a checked Model, and back."""
