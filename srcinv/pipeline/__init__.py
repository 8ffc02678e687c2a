"""Stages, parallel work, progress and resuming."""
