"""Reading the users' files and writing results."""
