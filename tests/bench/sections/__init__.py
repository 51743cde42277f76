"""One module for each section. Its `measure(setup)` returns the table."""
