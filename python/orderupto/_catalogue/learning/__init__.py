"""Correcting a forecast by its past errors: `signals` from the past, a `fit` to them, and the corrected `jobs`."""
