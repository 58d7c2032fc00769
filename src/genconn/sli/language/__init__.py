"""The script language: scanner, parser, compiler, values and interpreter. It knows no element."""
