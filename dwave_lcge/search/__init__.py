"""The methods that search for chains. Each returns candidates, and leaves ranking to the plan.

Importing this folder loads no numba: its modules do.
"""
