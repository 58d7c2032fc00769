"""Commands that read and write files, and the few shell commands that are emulated.

Start with `text_files`, whose commands serve an import and keep what they write in memory. A run
replaces some of them with those of `printing`, `shell` and `gen2spk`, which write to the output
folder. No process is ever started.
"""
