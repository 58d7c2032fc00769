"""Commands that fill, transform and store tables."""
