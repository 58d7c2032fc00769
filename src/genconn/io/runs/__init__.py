"""The files of whole models and of their runs.

`model_files` saves and loads a `Model`. `run_files` and `trial_files` write a run's spikes and
traces as tables. `nwb_out` writes them as NWB, and `neo_blocks` hands them to Neo. `spike_files`
and `voltage_files` read what GENESIS and other simulators have written, for comparisons.
`script_files` tells a script from what users give in its place, and `swc_files` writes a cell's
morphology. `checkpoint_files` holds a run that is to be resumed, and `bulk_text` formats many
numbers at once. The files that a script writes for itself are not here, but in
`genconn.simulation`.
"""
