"""From a `Catalogue` to `Orders`, as arrays. It needs no Polars, and so neither do an executor's workers."""
