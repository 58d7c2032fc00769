"""Commands that read and write files, and the few shell commands that are emulated."""
