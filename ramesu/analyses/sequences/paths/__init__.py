"""The state-space side of the cross-check. It reads the engine, and nothing of the algebra."""
