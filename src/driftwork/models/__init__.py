"""What a user describes. Nothing here analyses a model."""
