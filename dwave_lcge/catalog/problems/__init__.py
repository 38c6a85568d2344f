"""Chains for single requests: their record, their files, their keeper, and what a plan is."""
