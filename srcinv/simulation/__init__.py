"""Simulated networks of known truth."""
