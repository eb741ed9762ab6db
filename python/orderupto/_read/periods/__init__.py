"""The calendar of a table, and the period of each row."""
