"""Trains a weight set. tools/train runs it."""
