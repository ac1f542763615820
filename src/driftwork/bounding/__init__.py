"""From the drift equations to certified bounds."""
