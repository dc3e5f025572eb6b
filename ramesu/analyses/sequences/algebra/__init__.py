"""The logic side of sequence analysis. It reads the Model and nothing else of the engine."""
