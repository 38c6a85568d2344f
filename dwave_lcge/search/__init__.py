"""Starting cliques, the compiled annealers, trimming, and the climb over chain lengths."""
