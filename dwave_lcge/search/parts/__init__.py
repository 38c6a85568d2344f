"""The most valuable part of a problem that doesn't fit."""
