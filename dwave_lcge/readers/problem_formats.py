"""The names that ``--format`` takes, in their own module so that ``--help`` loads no reader."""

FORMATS = (
    "edges",
    "table",
    "matrix",
    "biqmac",
    "orlib",
    "dimacs",
    "mtx",
    "metis",
    "lp",
    "qplib",
    "json",
    "adjlist",
    "graph",
)
