"""The methods for a whole problem and for its copies. ``plans`` decides which of them run."""
