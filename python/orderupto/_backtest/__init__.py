"""A backtest: each item's `course` through the periods, the `rules` that are played on it, and their `scores`."""
