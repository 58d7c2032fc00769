"""Commands of the language itself: text, arithmetic and random numbers."""
