"""What every part that works for a running script shares, in GENESIS and in LENS.

Warnings and errors go in, and come out with the script's file and line. Read `running_script`
first, and then `outcomes`, which has the ways in which a statement can fail and the `Unknown`
value. `report` groups the warnings, `limits` bounds time and memory, and `scalars` and `values`
calculate as C does. `libraries` finds GENESIS's own scripts, `data_flaws` checks data files, and
`garbage` keeps Python's garbage collector out of the way.
"""
