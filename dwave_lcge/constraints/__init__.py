"""Models with constraints as binary quadratic models, with penalties that are sized for a QPU."""
