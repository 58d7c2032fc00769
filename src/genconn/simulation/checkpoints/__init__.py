"""Let a script-driven run write checkpoints, and go on from one with the same bits.

The interpreter's stack cannot be saved. So a resumed run executes the script again from its first
line, while the engine sleeps. All that the script once learned from outside comes from a *journal*
instead: the samples and spikes of each run segment, the states that it read between segments, and
the date. The script therefore decides as it did, and writes the same files. Where the journal ends,
the engine gets the state arrays that were saved with it, and wakes up.

Read `checkpointing` first: it is what the run calls. `journal` writes and replays the entries,
`engine_state` puts an engine's arrays into them, and `stop_signals` delays Ctrl-C and SIGTERM until
a checkpoint has been written. The file's format is in `io.runs.checkpoint_files`.
"""
