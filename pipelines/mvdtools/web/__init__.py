"""The sender's page, and its viewers."""
