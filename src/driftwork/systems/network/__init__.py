"""Open networks of single-server stations."""
