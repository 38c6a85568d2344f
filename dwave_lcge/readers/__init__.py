"""Readers for the files that people bring: chips, problems and embeddings, in many formats.

Templates and cache entries are read where they are written, in ``embeddings`` and ``catalog``.
"""
