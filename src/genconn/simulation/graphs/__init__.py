"""Records what a script's XODUS graphs would show, for a run that is asked for them.

The script's commands and the engine's samples go in, and `model.graphs.Graph` records come out.
All of XODUS's state is kept beside the element tree and never in it, so the script runs just as it
does when nobody watches. Read `display` first.

    display    all graphs of a run, and what each command does to them
    widgets    one xgraph and one xplot
    points     the points of a curve, and the limit on their number
    probes     has the engine sample the fields that the plots' messages name

`sli.commands.simulation.graphing` tells the display about the script's commands.
"""
