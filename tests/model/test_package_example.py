"""The example in the docstring of `genconn.model` is true."""

import doctest
import textwrap

import genconn as gc
import genconn.model


def test_the_packages_example(tmp_path):
    text = genconn.model.__doc__
    script = tmp_path / "cells.g"
    script.write_text(textwrap.dedent(text.partition("::\n\n")[2].partition("\n\n")[0]) + "\n")
    names = {"model": gc.import_model(script)}
    example = doctest.DocTestParser().get_doctest(text, names, "genconn.model", None, 0)
    failed, attempted = doctest.DocTestRunner().run(example)
    assert attempted and not failed
