"""One HTML page about a result. `page` assembles it from the sections of each kind of study."""
