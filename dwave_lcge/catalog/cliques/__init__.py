"""The template of a chip: its record, its files, its keeper and its search."""
