"""Ground-motion prediction equations, their regression, and exceedance."""
