"""One folder for each family of systems, and what several of them share."""
