"""From a collapse to its drift equations and what they determine."""
