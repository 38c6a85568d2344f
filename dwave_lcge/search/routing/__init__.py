"""Place and route: a sparse problem as a circuit, and the chip as an FPGA.

Placing draws the problem in four dimensions (pivot MDS; Brandes and Pich, 2006), and projects it to
the plane where its edges are shortest, which unfolds cubes and tori. Swaps on a grid are annealed,
once cool and once hot. The better result is stretched over the healthiest square of the chip that
the expected chains fill to about two thirds.

Routing is in ``kernels/router.py``. Chains pay for their excess over the mean length. The longest
come under pressure from the start of a run, because only a hot run can move whole neighbourhoods to
suit a length. At the end the pressure gives way until the chains are valid, and a short, cool run
squeezes any that were left long. A run that ends with overlaps gets further rounds while they fall.
"""
