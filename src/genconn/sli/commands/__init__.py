"""The commands that scripts can call. Each module registers its own."""
