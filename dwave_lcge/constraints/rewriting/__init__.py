"""Rewritings that leave a model with bounded, discrete variables, and the way back from each."""
