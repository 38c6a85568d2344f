"""The most valuable part of a problem that doesn't fit.

The router starts from variables that are taken one by one beside those before them, and a short
trial sets their number. At most two variables for each qubit take part, so that the time follows
the chip and not the problem.

A dense problem goes to the annealers. There each edge has the price of its size, or else the
variables with unmet edges leave as the annealers cool.
"""
