"""Planning a catalogue: sheets -> forecast and settings -> jobs -> results -> tables.

Only `reading`, `results` and `worklist` may use Polars. The rest is loaded by `--help`, or by an executor's workers.
"""
