"""Runs a script while noting the formula behind each number, for ``import_model(trace=True)``.

The result is a `model.trace.Trace`: the script's variables, and the formulas of the fields, tables
and wiring options that depend on them. Any other import uses only `declarations`, which lists
the script's variables without their formulas, and `comments`.

Read `interpreter` first. It runs the script with values that carry formulas (`genconn.formulas`):

- `compiler` and `conversions` make the language's operators pass formulas on;
- `variables` turns each value of a global variable into a named parameter;
- `commands` and `table_commands` follow formulas through GENESIS's commands;
- `loops` finds the formula of a loop that fills a table, by running its body once with symbols, and
  `filling` checks that formula against the entries that the real loop then computes;
- `collecting` gathers all this when the script has ended.

Where a value decides something that no formula can hold, such as how many elements there are, the
variables behind it are marked as ones that a port cannot follow.
"""
