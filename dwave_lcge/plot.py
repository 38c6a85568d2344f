"""Pictures of embeddings. They need matplotlib, from the extra ``plot``."""

from dwave_lcge.reports.pictures import plot_clique, plot_embedding, plot_sizes

__all__ = ["plot_clique", "plot_embedding", "plot_sizes"]
