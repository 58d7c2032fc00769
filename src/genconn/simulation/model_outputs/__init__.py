"""The script's own files, written from the run of a Model, which has no script any more.

A dry run notes all that the script does to its files in a `journal`, which is plain data in the
Model's notes. Read that module first. `recorder` follows the output elements, `columns` says what
each of their messages reads, and `signal_notes` lists that in the journal. `recording_folder`
follows the commands that write files.

While a back end runs the Model, `replay` repeats the journal on the writers and the output folder
of a script-driven run, with the rows that `signals` makes of the back end's samples and spikes.
`running` joins that to the back end.
"""
