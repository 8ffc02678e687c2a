"""Onsets, windows, screening, Fourier spectra and ground-motion measures."""
