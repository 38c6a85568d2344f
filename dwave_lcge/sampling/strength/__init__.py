"""Chain strength: as given, as ``"auto"`` finds it by simulation, and as ``tune`` does on a QPU.

A chain's *strain* is the root of the sum of its squared couplings. Strengths that are chosen here
are in units of the greatest strain, so that they carry over to a model at another scale.
"""
