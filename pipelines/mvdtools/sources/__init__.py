"""Where the views, maps and sound come from, as parts of a launch line."""
