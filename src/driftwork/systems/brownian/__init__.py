"""A reflected Brownian motion in the orthant, given directly."""
