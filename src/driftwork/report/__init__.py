"""Results to one document model, and that to text, LaTeX, Markdown and JSON."""
