"""The formulas by which a script computes its numbers, so that a port can print them.

`genconn.sli.tracing` makes formulas as it runs a script, and `genconn.equations` prints them with
units. Read `expressions` first, which defines a `Formula` and the parameters in it. Then:

- `traced` has the numbers and texts that carry a formula through a script and its elements;
- `algebra` collects terms and cancels factors;
- `tables` describes a look-up table by a formula, and compares the two;
- `gates` turns a gate's tables into rates or time constants, and removes their 0/0.

All numbers are in the script's own units.
"""
