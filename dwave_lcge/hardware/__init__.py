"""Topologies, working graphs and their runs, and finding them in samplers and graphs."""
