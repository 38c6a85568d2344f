"""The working graph, its runs, and reading it from samplers and files."""
