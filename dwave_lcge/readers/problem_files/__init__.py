"""A problem's graph from a file. Each format has a reader that accounts for every line.

Of the biases, only the couplings' are kept, to weigh them in a part.
``choice`` decides among the readers.
"""

from dwave_lcge.readers.problem_files.choice import read_problem, read_problem_file

__all__ = ["read_problem", "read_problem_file"]
