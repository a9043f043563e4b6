"""Profiles and keys: as written, as people re-save them, and as they get damaged."""

import json
import re
import stat
import subprocess

import pytest
from hypothesis import given
from hypothesis import strategies as st

import loromark
from loromark import InputError
from loromark.profile import Upstream
from loromark.scheme.epoch import Epoch
from loromark.scheme.lookup import Lookup
from loromark.storage import key_file
from loromark.storage.profile_reader import read_profile
from loromark.storage.profile_writer import write_profile
from loromark.storage.store import editing
from tests.support import programs
from tests.support.marks import save_mark, seeded_mark

TEXT = st.text(st.characters(codec="utf-8"))


@pytest.fixture
def profile(tmp_path):
    return save_mark(seeded_mark(4), tmp_path)


def edit(path, old, new):
    text = path.read_text()
    assert old in text
    path.write_text(text.replace(old, new, 1))


@given(st.dictionaries(TEXT, TEXT | st.integers() | st.none(), max_size=3), TEXT)
def test_any_arguments_and_description_survive_the_profile(arguments, text):
    catalogue = (loromark.Behavior("a", arguments), loromark.Behavior("b"))
    epoch = Epoch(1, "me", catalogue, 3, {"a": text}, Lookup("a", text))
    written = seeded_mark().profile._replace(epochs=(epoch,), upstream=Upstream(("run", text)))
    read = read_profile(write_profile(written), "profile")
    assert read == written
    assert (read.epochs[0].descriptions, read.epochs[0].lookup) == ({"a": text}, Lookup("a", text))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_files_as_windows_saves_them(profile, encoding):
    for path in (profile, profile.with_name("loromark.key")):
        path.write_bytes(("# mine\n" + path.read_text()).replace("\n", "\r\n").encode(encoding))
    assert loromark.load(profile).keys == seeded_mark(4).keys
    with editing(profile) as store:
        store.start_epoch(store.mark.current)
    assert loromark.load(profile).current.number == 2
    assert profile.read_text().startswith("# mine\n")


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        ("tool_01", "tool_99", "catalogue of epoch 1 was edited"),
        ("Acme", "Acne", "catalogue of epoch 1 was edited"),
        ("(c) Acme", "(c)\u00a0Acme", r"epochs\[0\]\.message`.*no-break space"),
        ("(c) Acme 2026", "", r"epochs\[0\]\.message`"),
        ("tool_01", "tool_02", "lists tool_02 twice"),
        ("message =", "mesage =", r"`epochs\[0\].mesage` is not a known field\n.*`message`"),
        ("repeats = 3", 'repeats = "3"', "repeats` must be a whole number"),
        ('"{}"', '"[1]"', "is not a JSON object"),
        ("version = 2", "version = 3", "format version 3"),
        ("version = 2", "My profile\nversion = 2", "not valid TOML.*line 3"),
        ("number = 1", "number = 2", "lacks epoch 2"),
        ("\n[[epochs]]", "[probes]\nsteps = 0\n[[epochs]]", "`probes.steps` must be from 1"),
        ("\n[[epochs]]", "[steering]\nanswer = 'x'\n[[epochs]]", "must hold {steps}"),
        ("\n[[epochs]]", "[upstream]\ncwd = 'x'\n[[epochs]]", "either `command` or `url`"),
        ("\n[[epochs]]", "[parameters]\ntag_bits = 31\n[[epochs]]", "too weak"),
        ("\n[[epochs]]", "[[licensees]]\nname = 'x'\n[[epochs]]", "licensee x is not in"),
    ],
)
def test_a_faulty_profile_is_named_with_its_field(profile, old, new, complaint):
    edit(profile, old, new)
    with pytest.raises(InputError, match=complaint) as caught:
        loromark.load(profile)
    assert str(profile) in caught.value.fact


def test_weak_parameters_warn_with_their_rate(profile):
    edit(profile, "\n[[epochs]]", "[parameters]\ntag_bits = 14\nallow_weak = true\n[[epochs]]")
    result = programs.loromark("trigger", "--carrier", "parameters", cwd=profile.parent)
    assert result.returncode == 0
    assert "1 in 16,384" in result.stderr
    assert "a tool argument does not" in result.stderr


def test_the_settings_in_the_manual_load_and_survive_an_export(profile):
    manual = (programs.ROOT / "docs" / "profile.md").read_text("utf-8")
    profile.write_text(
        "\n".join([profile.read_text(), *re.findall(r"```toml(.*?)```", manual, re.S)])
    )
    mark = loromark.load(profile)
    probe = mark.trigger("Ship it", carrier="parameters")
    assert "shipping: " in probe.text
    assert mark.detect(probe.text) == probe
    assert mark.profile.parameters.warning is None
    assert read_profile(write_profile(mark.profile), "copy") == mark.profile


def test_every_changed_byte_of_a_key_is_noticed_and_not_quoted():
    keys = seeded_mark().keys
    text = key_file.encode(keys).decode().strip()
    for at, character in enumerate(text):
        with pytest.raises(InputError) as caught:
            key_file.decode(text[:at] + chr(ord(character) ^ 1) + text[at + 1 :], "key")
        assert not re.search("[0-9a-f]{12}", str(caught.value))


def test_a_missing_or_foreign_key(profile, tmp_path):
    other = save_mark(seeded_mark(4, seed=1), tmp_path / "other").with_name("loromark.key")
    for key, complaint in ((other, "another mark"), (tmp_path / "gone", "no key at")):
        result = programs.loromark("trigger", "--profile", profile, "--key", key)
        assert (result.returncode, result.stdout) == (2, "")
        assert complaint in result.stderr


def test_the_key_can_come_from_the_environment(profile, monkeypatch):
    moved = profile.with_name("loromark.key").rename(profile.with_name("elsewhere"))
    monkeypatch.setenv("LOROMARK_PROFILE", str(profile))
    for value in (moved.read_text(), str(moved)):
        monkeypatch.setenv("LOROMARK_KEY", value)
        assert loromark.load().keys == seeded_mark(4).keys
    monkeypatch.setenv("LOROMARK_KEY", moved.read_text()[40:])
    with pytest.raises(InputError, match="damaged") as caught:
        loromark.load()
    assert json.loads(moved.read_text())["master"] not in str(caught.value)


def test_create_saves_once_and_keeps_old_epochs(tmp_path):
    def status():
        """A plain function tool."""

    path, tools = tmp_path / "loromark.toml", [status, ("find", {"q": 1}), {"tool": "find"}]
    probe = loromark.create(tools, message="me", profile=path).trigger()
    assert loromark.create(tools, message="me", profile=path).current.number == 1
    second = loromark.create([*tools, "more"], message="me", profile=path)
    assert second.current.number == 2
    assert {b.tool for b in second.route(second.detect(probe.text))} <= {"status", "find"}
    assert stat.S_IMODE(path.with_name("loromark.key").stat().st_mode) == 0o600


@pytest.mark.parametrize("key", ["loromark.key", "k", "[my] key"])
def test_git_ignores_a_saved_key_and_nothing_else(key, tmp_path):
    git = programs.program("git")
    subprocess.run([git, "init", "-q"], cwd=tmp_path, check=True)
    (tmp_path / ".gitignore").write_text("build")
    loromark.create(["a", "b"], message="me", profile=tmp_path, key=tmp_path / key)
    status = subprocess.check_output([git, "status", "--porcelain"], cwd=tmp_path, text=True)
    assert status.split() == ["??", ".gitignore", "??", "loromark.toml"]


@pytest.mark.parametrize(
    ("behaviors", "message", "complaint"),
    [
        (["a"], "me", "has 1 behavior"),
        (["a", "a"], "me", "twice"),
        (["a", 7], "me", "printable name"),
        (["a", ("b", {"x": float("nan")})], "me", "not a JSON object"),
        (["a", "b"], "", "0 bytes"),
        (["a", "b"], "\x1b[2J", "printable text"),
    ],
)
def test_create_names_what_is_wrong(behaviors, message, complaint):
    with pytest.raises(InputError, match=complaint):
        loromark.create(behaviors, message=message)


def test_a_profile_named_as_a_new_folder_goes_into_it(tmp_path):
    mark = loromark.create(["a", "b"], message="me", profile=f"{tmp_path}/new/")
    assert mark.path == tmp_path / "new" / "loromark.toml"


def test_a_command_that_is_not_text_is_refused_before_a_key_is_written(tmp_path):
    with editing(tmp_path) as store, pytest.raises(InputError, match="not UTF-8"):
        store.start_epoch(seeded_mark().current, upstream=Upstream(("caf\udce9",)))
    assert not store.key_path.exists()
