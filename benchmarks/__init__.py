"""Measurements beside the peers. ``docs/*benchmarks.rst`` have the commands and the results."""
