"""Random-access networks: throughputs, stability, the mean field, and simulation."""
