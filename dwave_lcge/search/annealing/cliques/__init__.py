"""The search for cliques: its plan, its starts, the climb over lengths, trimming and thinning."""
