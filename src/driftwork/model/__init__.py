"""What the engine asks of a system, whatever its family."""
