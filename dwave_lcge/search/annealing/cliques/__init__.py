"""The search for cliques: its plan, its starts, the climb over chain lengths, and trimming."""
