"""Frames as arrays, for the demo and the comparison."""
