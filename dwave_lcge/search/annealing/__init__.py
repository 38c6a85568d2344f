"""Anneal disjoint chains until they meet: for cliques, dense problems and their copies."""
