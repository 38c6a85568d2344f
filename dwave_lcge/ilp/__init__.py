"""The models of Lobe, Schürmann and Stollenwerk, and two ways to solve them.

E. Lobe, L. Schürmann, T. Stollenwerk, "Embedding of Complete Graphs in Broken Chimera Graphs".

Repeated and dominated sets are dropped. A very large model starts with the lines alone, and gains
the sets that its solutions violate. SCIP is skipped when the warm start meets the matching bound.
"""
