"""A recipe: all that decides a submission and its reading, as plain data for JSON."""
