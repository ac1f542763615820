"""The input-queued switch of symbolic size."""
