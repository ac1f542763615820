"""The grammar of numbers, expressions and claims, in plain text and LaTeX."""
