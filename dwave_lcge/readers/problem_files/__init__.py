"""A problem's graph and biases from a file. Each format has a reader that accounts for every line.

Start at ``choice``, which decides among the readers. Each returns a ``Reading``, from ``reading``.
``grid``, ``headings`` and ``edge_rows`` serve the readers of tables: ``edge_lists``, ``matrices``
and ``counted``.
"""

from dwave_lcge.readers.problem_files.choice import read_problem, read_problem_file

__all__ = ["read_problem", "read_problem_file"]
