"""Commands that create, copy, place, connect and inspect elements."""
