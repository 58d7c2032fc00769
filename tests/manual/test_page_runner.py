"""The runner of the manual's pages must notice a page that is wrong."""

import pytest
from manual_pages import PageError, run_in

RIGHT = """
```genesis
// sub/a.g
echo hello
```

```console
$ cd sub
$ cat \\
    a.g
...
echo hello
```

```python
print(open("a.g").read().split()[-1])
```

```text
hello
```
"""


def run(markdown, folder):
    (folder / "page.md").write_text(markdown)
    run_in(folder, folder / "page.md")


def test_blocks_run_in_order_and_in_one_folder(tmp_path):
    run(RIGHT, tmp_path)
    assert (tmp_path / "sub" / "a.g").exists()


@pytest.mark.parametrize(
    ("markdown", "complaint"),
    [
        (RIGHT.replace("```text\nhello", "```text\ngoodbye"), "But it printed:\nhello"),
        (RIGHT.replace("...\necho hello", "...\necho goodbye"), "The page shows:"),
        ("```console\n$ false\n```", "status 1"),
        ("```console\n$ echo fine; false\nfine\n```", "status 1"),
        ("```python\nimport genconn as gc\ngc.errors.warn('odd')\n```", "GenconnWarning: odd"),
    ],
)
def test_a_wrong_page_fails(markdown, complaint, tmp_path):
    with pytest.raises(PageError, match=complaint):
        run(markdown, tmp_path)
