"""Depth maps: where they come from, where they go, and how well they arrive."""
