"""Site parameters from amplification curves and velocity profiles."""
