"""A module for each section of docs/results.md, which ../results.py calls."""
