"""What happens at a ``step`` command.

A `Simulator` with its element tree goes in. Read `run_loop` first: it counts the steps, keeps the
time and calls the script back, for one of two kinds of run.

- `dry_run` computes nothing, and gives a Model with the script's protocol.
- `script_driven` gives spikes, traces and files. `stepped_tree` lays the tree out in an engine
  (`engines`), and `state_view` and `synapse_view` let the script read and set what is there.
  `sampling` chooses the probes, `recording` hands their samples on, and `writers` formats them
  as GENESIS's output objects do, under an `output_folder`. `graphs` records what the script's
  XODUS graphs would show. `run_results` gathers the spikes and traces, each in a `spool`.
  `progress` says how far the run has come, and `checkpoints` lets it be stopped and resumed.

`exact_run` runs a Model that has no script any more, and `model_outputs` writes the script's files
from the run of such a Model. `script_files` finds what a script reads.
Nothing here imports the interpreter, which is reached only through `run_loop.Callbacks`.
"""
