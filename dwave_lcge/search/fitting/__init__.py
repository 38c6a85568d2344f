"""Chains for a given graph: any problem, bicliques, and disjoint copies."""
