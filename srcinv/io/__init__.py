"""Readers, the HDF5 store and exports."""
