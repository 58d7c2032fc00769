"""Code that is copied into self-contained ports, and so imports nothing from genconn."""
