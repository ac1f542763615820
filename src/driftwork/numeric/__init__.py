"""Simulation, finite chains and verification, in floating point."""
