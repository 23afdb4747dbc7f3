"""The code of the commands in pipelines/."""
