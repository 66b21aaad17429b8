"""Pictures of results: each function takes and returns matplotlib axes."""
