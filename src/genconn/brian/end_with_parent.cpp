// Statements for the start of main(). They end the program soon after its parent has ended, even
// by SIGKILL. An orphan is given a new parent, so a timer looks for that: unlike Linux's prctl,
// this works on macOS too.
{
    static const pid_t parent = getppid();
    struct sigaction action = {};
    action.sa_handler = [](int) { if (getppid() != parent) _exit(1); };
    action.sa_flags = SA_RESTART;
    sigaction(SIGALRM, &action, 0);
    struct itimerval timer = {};
    timer.it_interval.tv_usec = timer.it_value.tv_usec = 50000;
    setitimer(ITIMER_REAL, &timer, 0);
}
