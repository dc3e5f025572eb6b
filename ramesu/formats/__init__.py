"""Other tools' formats, to and from a Model."""
