// Tries out the arithmetic that a compiler has produced. It is compiled with the flags of the
// model's own code. Operands and results pass through volatile variables, so that the compiler
// cannot work out an answer in advance, but is free to rewrite the expression in between.

static double genconn_opaque(double x) {
    volatile double hidden = x;
    return hidden;
}

// The digest of many values of exp, log, sin and pow. arithmetic.py computes the same in Python.
static unsigned genconn_library_digest() {
    const double step = genconn_opaque(37) / genconn_opaque(1000);
    unsigned digest = 0;
    for (int k = 1; k <= 500; k++) {
        const double x = k * step;
        const double values[] = {exp(-x), log(x), sin(x), pow(x, step)};
        for (int n = 0; n < 4; n++) {
            union { double real; unsigned long long bits; } value = {values[n]};
            digest = 31 * digest + (unsigned)value.bits;
        }
    }
    return digest;
}

// Returns 0, or the number of the first flaw in FLAWS of arithmetic.py.
static int genconn_first_flaw(bool checks_library, unsigned library_digest) {
    const double zero = genconn_opaque(0), one = genconn_opaque(1), ten = genconn_opaque(10);

    const double large = genconn_opaque(1e17);
    if (genconn_opaque((one + large) - large) != zero) return 1;

    const double three = genconn_opaque(3);
    if (genconn_opaque(three / 10) != genconn_opaque(three / ten)) return 2;

    const double tenth = genconn_opaque(one / ten);
    if (genconn_opaque(tenth * ten - one) != zero) return 3;

    if (genconn_opaque(0.1) != tenth || genconn_opaque((float)tenth) == tenth) return 4;

    const double not_a_number = genconn_opaque(zero / genconn_opaque(0));
    if (not_a_number == not_a_number) return 5;

    const double negative_zero = genconn_opaque(genconn_opaque(-1) * zero);
    if (genconn_opaque(one / genconn_opaque(negative_zero + 0.0)) < zero) return 6;

    if (checks_library && genconn_library_digest() != library_digest) return 7;

    const double denormal = genconn_opaque(genconn_opaque(1e-300) / large);
    if (genconn_opaque(denormal * large) == zero) return 8;
    return 0;
}
