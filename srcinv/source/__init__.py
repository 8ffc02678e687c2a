"""Source models, their fits, scaling relations and spectral ratios."""
