"""Separation of source, path and site terms, with their uncertainty."""
