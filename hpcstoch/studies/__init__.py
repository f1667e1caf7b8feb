"""The driver: one module for each command, and the only code that knows both ranks and files."""
