"""Sample a problem that doesn't fit, in parts. This needs the extra ``hybrid``."""

try:
    import hybrid  # noqa: F401
except ImportError as error:
    raise ImportError("dwave_lcge.hybrid needs dwave-hybrid: pip install dwave-hybrid") from error

from dwave_lcge.hybrid.composite import DecomposingComposite
from dwave_lcge.hybrid.decomposer import PartDecomposer
from dwave_lcge.hybrid.sampler import PartSampler

__all__ = ["DecomposingComposite", "PartDecomposer", "PartSampler"]
