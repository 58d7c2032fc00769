// Precedes the code of each intrinsic, in case Brian2 compiles it without genconn's preferences.
#ifdef __FAST_MATH__
#error "genconn: an exact run cannot be compiled with -ffast-math; use simulation.run()"
#endif
