"""Launch lines, and how they are run."""
