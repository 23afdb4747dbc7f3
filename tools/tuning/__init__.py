"""Fits the weights by which layout=auto chooses at a bitrate."""
