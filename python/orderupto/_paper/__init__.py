"""The parts of `orderupto.paper` and `orderupto.core`. Equation numbers are those of the paper."""
