"""Load balancing: each batch of arrivals joins the shortest of some queues."""
