"""The models of Lobe, Schürmann and Stollenwerk, and two ways to solve them.

E. Lobe, L. Schürmann, T. Stollenwerk, "Embedding of Complete Graphs in Broken Chimera Graphs".
"""
