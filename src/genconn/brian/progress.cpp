// The body of a standalone program's report function. network.py prints the same line in Python.
const char* end = completed < 1 ? "\r" : "\r\033[K";
if (elapsed > 0)
    fprintf(stderr, "genconn: %.0f s, %.0f%% of the run%s", elapsed, 100 * completed, end);
