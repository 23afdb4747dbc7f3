class Failure(Exception):
    """A reason to stop, in words that are fit to show to the user."""
