"""A catalogue as data: its columns, its options, its calendar and its notes. Nothing here reads a table or plans.

Only `labels` may use Polars. The rest is loaded by `--help`, or by an executor's workers.
"""
