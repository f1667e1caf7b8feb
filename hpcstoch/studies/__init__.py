"""A file or a folder for each command. `table` lists the studies."""
