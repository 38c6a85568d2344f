"""The compiled code. It allocates nothing: its callers size every array from the graph."""
