"""One document model, its printer, and its writers."""
