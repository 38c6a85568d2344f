"""Patterns: chains for one cell of a lattice, whose copies tile the chip."""
