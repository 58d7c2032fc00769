"""Finding GENESIS's own scripts, and what a script asks of its surroundings."""

import pytest

import genconn as gc

SETTING = "GENCONN_GENESIS_HOME"
WIRING = "create synchan /end\naddmsg /#[TYPE=spikegen] /end SPIKE\n"


@pytest.fixture
def imported(tmp_path, monkeypatch):
    for name in ("model", "home", "other", "g/genesis/src/startup"):
        (tmp_path / name).mkdir(parents=True)
    for name in ("other", "g/genesis/src/startup"):
        (tmp_path / name / "defaults.g").write_text(f"create spikegen /{name[0]}\n")
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    monkeypatch.delenv(SETTING, raising=False)

    def imported(text="include defaults\n", **options):
        (script := tmp_path / "model" / "m.g").write_text(text + WIRING)
        return [name for name in gc.import_script(script, **options).populations if name != "/end"]

    return imported


def test_one_setting_names_genesiss_folder(imported, tmp_path, monkeypatch):
    with pytest.raises(gc.GenconnError, match=f"defaults.g.*{SETTING}.*genesis-sim"):
        imported()
    for folder in ("g", "g/genesis"):
        monkeypatch.setenv(SETTING, str(tmp_path / folder))
        assert imported() == ["/g"]
    assert imported(include=[tmp_path / "other"]) == ["/o"]
    monkeypatch.setenv(SETTING, str(tmp_path / "other"))
    with pytest.raises(gc.GenconnError, match="no folder startup or Scripts"):
        imported()


@pytest.mark.parametrize("place", ["model", "home"])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "latin-1"])
def test_a_simrc_gives_its_simpath_and_is_not_run(imported, tmp_path, place, end, encoding):
    lines = [
        "setenv SIMPATH . /none \\",
        '\t"../other" // café',
        "// setenv SIMPATH /none",
        "setenv SIMPATH {getenv SIMPATH} ../g/genesis/src/startup",
        "create spikegen /ran",
    ]
    (tmp_path / place / ".simrc").write_bytes(end.join(lines).encode(encoding))
    assert imported() == ["/o"]


def test_a_prompt_takes_its_default_and_says_so(imported):
    with pytest.warns(gc.ScriptWarning, match="'Name:' with its default, 'a'"):
        assert imported('create spikegen /{input "Name:" a}{xgetstat}\n') == ["/a0"]
    with pytest.raises(gc.GenconnError, match="the answer to a prompt"):
        imported('create spikegen /{input "Name:"}\n')


def test_widgets_have_their_classes(imported):
    panel = "create xform /f\ncreate xdraw /f/d\ncreate xcell /f/d/c\nstr e\n"
    loop = "foreach e ({{el /##[CLASS={0}]}})\ncreate spikegen /{0}_{{getfield {{e}} name}}\nend\n"
    found = imported(panel + loop.format("gadget") + loop.format("widget"))
    assert sorted(found) == ["/gadget_c", "/widget_d", "/widget_f"]
