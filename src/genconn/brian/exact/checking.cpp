// The check of arithmetic.cpp in a standalone program. That has a process of its own, whose
// floating-point mode it may reset. It cannot return to Python in the middle of a run, so it leaves
// the flaw in a file, and ends. checking.py defines GENCONN_FLAW_FILE.
static double genesis_flaw(int index) {
    fesetenv(FE_DFL_ENV);
    if (const int flaw = genconn_flaw()) {
        std::ofstream(GENCONN_FLAW_FILE) << flaw;
        std::cerr << "genconn: this program's arithmetic is not exact" << std::endl;
        exit(1);
    }
    return 0;
}
