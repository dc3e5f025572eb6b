"""A Model to independent blocks, their states and their sparse matrices."""
