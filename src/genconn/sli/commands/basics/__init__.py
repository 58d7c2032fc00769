"""Commands of the language itself, which take words and return a value.

Start with `text`, on strings and variables, which shows how a command is written. `mathematics`
has the numeric functions, and `random_numbers` the commands that draw from the random stream.
"""
