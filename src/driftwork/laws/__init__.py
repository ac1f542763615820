"""From the limit to its law and its means."""
