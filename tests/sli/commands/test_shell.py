"""Shell commands that are served on the script's files, against a real shell."""

import shutil
import subprocess

import pytest

import genconn as gc
from genconn.brian import run_script

pytestmark = pytest.mark.filterwarnings("ignore::genconn.ScriptWarning")
ANSWER = " && echo yes > answer || echo no > answer"
NAMES = "full", "empty", "folder", "absent"
LINES = [
    *(f"test -{flag} {name}" + ANSWER for flag in "efds" for name in NAMES),
    "[ ! -e absent ]" + ANSWER,
    "[ -f 'two words' ]" + ANSWER,
    "ls absent > /dev/null 2>&1" + ANSWER,
    "ls f*l 2> /dev/null >/dev/null" + ANSWER,
    "if [ -e full ]; then echo 1 > answer; else echo 0 > answer; fi",
    "if test -e absent; then echo 1 > answer; else if true; then echo -1 >answer; fi; fi",
    "echo b > x; echo a c >> x; echo -n a >> x; sort <x >answer; sort x full empty >> answer",
    "cat < full > answer",
    "cp absent x; echo went on > answer",
    "echo -n 'a;b' '*' f* > answer; false && echo lost >> answer; cat full full >> answer",
]


@pytest.fixture
def folder(tmp_path):
    (folder := tmp_path / "model" / "folder").mkdir(parents=True)
    for name, text in {"full": "text\n", "empty": "", "two words": ""}.items():
        folder.with_name(name).write_text(text)
    return folder.parent


def run(folder, text):
    (script := folder / "m.g").write_text(text + "\n")
    return run_script(script, cwd=folder, outputs=folder.with_name("out"))


@pytest.mark.skipif(not shutil.which("sh"), reason="there is no shell to compare with")
@pytest.mark.parametrize("line", LINES)
def test_a_line_writes_what_a_shell_writes(folder, line):
    run(folder, f'sh "{line}"')
    subprocess.run(["sh", "-c", line], cwd=folder, capture_output=True, check=False)
    assert (folder.with_name("out") / "answer").read_text() == (folder / "answer").read_text()


@pytest.mark.parametrize(
    "line",
    [
        "touch a | wc",
        "touch a &",
        "touch a; test 1 -lt 2",
        "touch a; if true; then",
        "touch a &&",
        "sort -n full > a",
        "touch a < full",
    ],
)
def test_nothing_of_a_line_is_done_unless_all_can_be(folder, line):
    assert run(folder, f'sh "{line}"').files == []


def test_a_file_that_a_skipped_command_may_have_made_is_not_guessed(folder):
    script = f'sh "perl make.pl made"\nsh "test -e made{ANSWER}"\n'
    with pytest.raises(gc.GenconnError, match="a shell command"):
        run(folder, script + "openfile answer r; step {strlen {readfile answer}}")
