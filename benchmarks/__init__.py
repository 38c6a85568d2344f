"""Measurements beside the peers. ``docs/benchmarks.rst`` has the commands and the results."""
