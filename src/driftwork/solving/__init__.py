"""From the equations to each queue: bounds, closed-form laws and the closure."""
