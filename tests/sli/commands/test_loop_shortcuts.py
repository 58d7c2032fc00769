"""The quick forms of commands in a loop over elements, against the full commands."""

import pytest

import genconn as gc
from genconn.sli.language.interpreter import Interpreter

CELLS = """
floatformat %.9g
create compartment /part
create synchan /part/syn
create spikegen /part/spike
addmsg /part /part/syn VOLTAGE Vm
addmsg /part/syn /part CHANNEL Gk Ek
setfield /part/spike z 0.3
createmap /part /net 3 2 -delta 0.7 1.1 -origin -0.7 0
addmsg /net/part[1] /net/part[2] AXIAL Vm
addmsg /net/part[2] /net/part[1] RAXIAL Ra Vm
addmsg /net/part[2]/spike /net/part[1]/syn SPIKE
str e, word
int count
"""
BODIES = [
    *(
        "foreach word (0.3 -1.5 -1.5 .5 -z 0)\n"
        f"rotcoord {{e}} {{word}} {options}\n"
        "echo {getfield {e} x} {getfield {e} y} {getfield {e} z}\nend"
        for options in ("-x -fixkids", "-fix -axis 1 2 3 -center 0.1 0 -1", "-y", "-fixkids -axis")
    ),
    'echo {strcmp {getmsg {e} -in -type 1} "AXIAL"} {{getmsg {e} -in -count} + 1}',
    'word = {getmsg {e} -in -source 2}\necho {strlen {word}} {{getmsg {e} -in -type 2} @ "."}',
    "count = {getmsg {e} -in -type 1}\necho {count}",
    "if ({getmsg {e} -in -source 1})\necho yes\nend",
    "addforwmsg /net/part[1] 0 /net/part[3]\ndeletemsg {e} 0 -in\necho {getmsg {e} -in -count}",
    "echo {deletemsg {e} 0} {getmsg {e} -in -count} {getmsg /net/part[1] -out -count}",
    "echo {getmsg {e} -incoming -count} {getmsg {e} -out -count}",
    *(
        f"foreach word (0 1 2 -1 01)\necho {{e}} {{getmsg {{e}} -in {option} {{word}}}}\nend"
        for option in ("-type", "-source", "-dest")
    ),
]


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("body", BODIES)
def test_a_shortcut_does_what_the_command_does(body, tmp_path, capsys, monkeypatch):
    printed = []
    for element in ("{el /net/##[]}", "{el /net/part[1]} /missing"):
        (tmp_path / "model.g").write_text(
            f"{CELLS}foreach e ({element})\necho {{e}}\n{body}\nend\n"
        )
        for shortcut in (Interpreter.shortcut, lambda *given: None):
            with monkeypatch.context() as patch:
                patch.setattr(Interpreter, "shortcut", shortcut)
                try:
                    gc.run_script(tmp_path / "model.g", outputs=tmp_path / "out")
                except gc.GenconnError as error:  # too many errors end the script
                    print(error)
            printed.append(capsys.readouterr().out)
    assert all(printed) and printed[::2] == printed[1::2]
