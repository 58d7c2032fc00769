"""Commands that set clocks, reset, step, save and restore, and those that differ in a run."""
