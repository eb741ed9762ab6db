"""From `Orders` to the tables of a plan."""
