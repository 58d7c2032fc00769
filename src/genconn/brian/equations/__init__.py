"""A model as differential equations: what ``genconn port`` writes, and ``build(method=)`` makes."""
