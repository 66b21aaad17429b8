"""The cube on disk: create, write a chunk, progress, open, verify."""
