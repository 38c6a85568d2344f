"""The compiled annealers, and what every search with them shares.

Importing this folder loads no numba: its modules do.
"""
