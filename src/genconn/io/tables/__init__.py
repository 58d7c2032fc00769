"""Reads tables of text, as people and other tools save them, into columns of names and SI numbers.

Start with `rows.TableFile`. It asks `layouts` where the columns are, and `numbers` converts them.
"""
