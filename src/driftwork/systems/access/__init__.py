"""Random-access networks: ALOHA and CSMA."""
