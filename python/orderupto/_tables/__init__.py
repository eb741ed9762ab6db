"""Planning a catalogue: file -> sheet -> forecast and settings -> jobs -> results -> tables.

`api`, `options` and `jobs` are loaded by `import orderupto`, by `--help` or by worker processes, so they do
without Polars. Every other module may use it.
"""
