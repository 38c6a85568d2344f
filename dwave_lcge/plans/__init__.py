"""Each kind of request has a plan here: its key, its check, its ranking and its steps.

A step is a function that yields candidates. ``shares.py`` has what each method gets of the time.
The steps import the methods when they run, because that loads numba.
"""
