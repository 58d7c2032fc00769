"""Commands that build cells from cell files, and work out their passive properties."""
