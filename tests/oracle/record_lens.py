"""Record the links that LENS holds after scripts of our own, and after random ones.

usage: LENSDIR=FOLDER python tests/oracle/record_lens.py LENS
"""

import gzip
import json
import random
import struct
import subprocess
import sys
import tempfile
from pathlib import Path

RECORDS = Path(__file__).parents[1] / "data" / "lens_commands.json.gz"
# Frozen links are those that a file of only the frozen ones would hold.
LIST = """
saveWeights $out/all
set types [string map {"\\n" " "} [addLinkType]]
set list [open $out/blocks w]
repeat g [getObj numGroups] {
    repeat u [getObj group($g).numUnits] {
        set unit group($g).unit($u)
        for {set b 0} {$b < [getObj $unit.numBlocks]} {incr b} {
            set block $unit.block($b)
            set flags [expr {[getObj type] | [getObj group($g).type] | [getObj $block.type]}]
            puts $list [join [list [getObj $block.unit.group.name] [getObj $block.unit.num] \\
                [getObj $block.numUnits] [getObj group($g).name] $u \\
                [lindex $types [expr {([getObj $block.type] & 255) - 1}]] \\
                [expr {$flags >> 31 & 1}]] \\t]
        }
    }
}
close $list
exit
"""
PATTERNS = "FULL RANDOM FIXED_IN FIXED_OUT FAIR FAN ONE_TO_ONE F FI R O"


def record(binary, script, seed=None):
    """Return [source, index, target, index, type, is frozen, weight], or None at an error."""
    with tempfile.TemporaryDirectory() as name:
        start = f"seed {seed}\n" * (seed is not None)
        driver = f"{start}source {{{script}}}\nset out {name}\n{LIST}"
        Path(name, "driver").write_text(driver)
        subprocess.run(
            [binary, "-batch", f"{name}/driver", "exit"],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            timeout=10,
        )
        if not Path(name, "blocks").exists():
            return None
        blocks = [line.split("\t") for line in Path(name, "blocks").read_text().splitlines()]
        weights = struct.iter_unpack(">f", Path(name, "all").read_bytes()[16:])
    return [
        [source, int(first) + k, target, int(unit), kind, frozen == "1", next(weights)[0]]
        for source, first, count, target, unit, kind, frozen in blocks
        for k in range(int(count))
    ]


def random_script(r):
    """Most commands stand in a catch, so that what LENS does up to an error counts too."""
    sizes = {name: r.randint(2, 9) for name in "abcd"}

    def maybe(*choices):
        return r.choice(["", "", *choices])

    def group():
        return r.choice("abcd")

    def unit():
        return f"{(name := group())}:{r.randrange(sizes[name])}"

    def some(one):
        return r.choice([one(), f"{{{one()} {one()}}}"])

    def values():
        return maybe(" -m 0.3", " -mean -1 -range 0.25", " -r [expr 1.0/3]", " -range 0")

    def where():
        return maybe(f" -g {some(group)}", f" -unit {some(unit)}") + maybe(f" -type {group()}")

    makers = [
        lambda: (
            f"connectGroups {some(group)} {some(group)} -p {r.choice(PATTERNS.split())}"
            + maybe(*(f" -s {r.randint(1, 100) / 100}" for _ in range(8)))
            + values()
            + maybe(" -bi")
        ),
        lambda: f"connectUnits {unit()} {some(unit)}{values()}",
        lambda: f"connectUnits {unit()} {unit()} -type u{r.randrange(99)} -bi",
        lambda: f"connectGroupToUnit {some(group)} {some(unit)}{values()}",
    ]
    others = [
        lambda: f"disconnectUnits {unit()} {unit()}",
        lambda: f"disconnectGroups {group()} {group()}",
        lambda: f"disconnectGroupUnit {group()} {unit()}" + maybe(f" -type {group()}"),
        lambda: f"deleteUnit{r.choice(['In', 'Out'])}puts {some(unit)}",
        lambda: f"deleteGroup{r.choice(['In', 'Out'])}puts {group()}" + maybe(f" -type {group()}"),
        lambda: f"deleteLinks -type {r.choice([group(), 'bias'])}",
        lambda: f"orderGroups {' '.join(r.sample('abcd', r.randint(1, 4)))}",
        lambda: f"{r.choice(['freeze', 'thaw'])}Weights{where()}",
        lambda: f"randWeights{where()}{values()}",
        lambda: (
            f"setObj {maybe(group() + '.')}rand{r.choice(['Mean', 'Range'])} 0.{r.randint(1, 9)}"
        ),
        lambda: f"setLinkValues rand{r.choice(['Mean', 'Range'])} {r.choice('2-')}{where()}",
        lambda: f"setObj {unit()}.incoming({r.randrange(4)}).weight [rand -1 [randInt 9]]",
        lambda: f"setObj {unit()}.block({r.randrange(3)}).randMean [getObj numLinks]",
        lambda: f"saveWeights w{maybe(' -t')}; randWeights; loadWeights w",
        lambda: f"saveWeights w {(part := r.choice(['-n', '-o']))}; randW; loadWeights w {part}",
        lambda: "resetNet",
    ]
    layers = maybe(
        "3 4 ELMAN 2", "2 3 -BIASED 3 ELMAN 2 OUTPUT 2 ELMAN OUTPUT", "2 1 BIAS 3 INPUT 2"
    )
    lines = [f"seed {r.randrange(2**32)}", f"addNet n{maybe(' -i 3 CONT')} {layers}"]
    kinds = [" INPUT", " OUTPUT", " ELMAN", " -BIASED", " INPUT BIASED", " INPUT OUT", " FROZEN"]
    lines += [f"addGroup {name} {sizes[name]}{maybe(*kinds)}" for name in "abc"]
    lines.append(f"addGroup d {sizes['d']}")  # LENS crashes on deleting an input or output group
    for _ in range(r.randint(3, 20)):
        line = r.choice(r.choice([makers + makers[:1], others]))()
        is_sparse = line.startswith("connectGroups") and "FULL" not in line
        lines.append(line if is_sparse else f"catch {{{line}}}")
    lines.append(maybe("resetNet", "randWeights", "deleteGroups d; resetNet"))
    return "\n".join(lines) + "\n"


def record_text(binary, text):
    with tempfile.TemporaryDirectory() as name:
        Path(name, "case.in").write_text(text)
        return record(binary, Path(name, "case.in"))


if __name__ == "__main__":
    chance = random.Random(1)
    scripts = [random_script(chance) for _ in range(250)]
    cases = [{"script": s, "links": record_text(Path(sys.argv[1]).resolve(), s)} for s in scripts]
    with gzip.GzipFile(RECORDS, "wb", mtime=0) as file:
        file.write(json.dumps([case for case in cases if case["links"]]).encode())
