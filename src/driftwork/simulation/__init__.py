"""Replicas, intervals and verification, for any family's dynamics."""
