"""Commands that set clocks, reset, step, save and restore."""
