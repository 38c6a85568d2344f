"""The layer that knows numba: how kernels are compiled, cached and loaded, and what all share.

A kernel allocates nothing: its caller sizes every array. Importing this folder loads no numba.
"""
