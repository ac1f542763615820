"""Pictures of results, with Matplotlib."""
