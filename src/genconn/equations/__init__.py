"""A whole model as groups of differential equations, for any simulator that integrates those."""
