"""Patterns: chains for one cell of a lattice, whose copies tile the chip.

The numbers in the labels are taken as coordinates, and a letter counts as a number too. A single
number is read as row order, also with wrapped or helical rows, or as snake order. Each pair of axes
is tried, with the periods that best account for the edges, and the other axes make a column within
the cell. A ring is also tried folded flat.

Blocks of the lattice's unit cells are paired with blocks of tiles, those that cover most of it
first. A qubit costs the share of its copies that are broken, and the cell and offset that keep most
edges on the working graph win. A problem with the labels of a smaller chip takes the best of
Ocean's sublattice mappings in place of a cell.
"""
