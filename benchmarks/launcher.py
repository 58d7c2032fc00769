"""Run a command, and write its seconds, its peak memory in bytes and its exit status to a file.

usage: python -S launcher.py REPORT COMMAND ...

Linux counts in a process's peak the memory of the process that forked it. The benchmarks' own
process is larger than a small GENESIS run, so commands are started from this one, of a few MB.
"""

import os
import sys
import time

report, *command = sys.argv[1:]
began = time.perf_counter()
if (child := os.fork()) == 0:
    os.execvp(command[0], command)
_, status, usage = os.wait4(child, 0)
seconds = time.perf_counter() - began
with open(report, "w") as file:
    print(seconds, 1024 * usage.ru_maxrss, os.waitstatus_to_exitcode(status), file=file)
