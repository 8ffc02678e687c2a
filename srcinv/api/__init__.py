"""The functions that `srcinv` exports, one for each command."""
