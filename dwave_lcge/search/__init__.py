"""The searches for chains: one folder for each method, and ``fitting`` to choose among them.

Importing this folder loads no numba: its modules do.
"""
