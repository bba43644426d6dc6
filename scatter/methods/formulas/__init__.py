"""The parts of the product formulas: their stages, steps, rescaled time, error bound and execution."""
