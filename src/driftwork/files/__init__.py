"""Model files, bundled examples and output files."""
