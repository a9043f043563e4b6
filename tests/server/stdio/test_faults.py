"""Faults that users report of other MCP proxies. Those of ending a process are in test_ending."""

import os
import subprocess
import threading

import pytest

from loromark_common.windows import command_line
from tests.server.stdio.wire import MODERN, UPSTREAM, call, feed, line, request, serve_command

INITIALIZE = request("initialize", protocolVersion="2025-11-25")


@pytest.fixture
def host(serve):
    return serve()


@pytest.fixture
def both_ways(profile):
    """The answers to the messages, which must be the same bytes with and without loromark."""

    def run(*messages, flags=()):
        data = b"".join(map(line, messages))
        direct = feed([*UPSTREAM, *flags], data)
        assert feed(serve_command(profile, [*UPSTREAM, *flags]), data) == direct
        return direct

    return run


def test_result_meta_is_not_lost(both_ways):
    assert b'"_meta": {"x/y": 1}' in both_ways(call("echo"))


def test_output_schema_is_not_removed(both_ways):
    listing = both_ways(request("tools/list"))
    assert b'"outputSchema": {"type": "object"}, "x-invented": [null]' in listing


def test_structured_content_is_not_lost(both_ways):
    result = both_ways(call("echo", {"a": None}))
    assert b'"structuredContent": {"a": null}' in result
    assert b'"x-invented": 1.0' in result


def test_no_capability_is_claimed_that_the_server_lacks(both_ways):
    assert b'"capabilities": {"tools": {}}' in both_ways(INITIALIZE)


def test_large_integers_are_not_rounded(both_ways):
    large = 9007199254740993
    assert both_ways(call("echo", {"n": large}, id=large)).count(b"9007199254740993") == 2


def test_a_string_id_does_not_become_a_number(host):
    host.send(*(call("slow", {"seconds": 0.1}, id=id) for id in ("1", 1, 0)))
    assert {repr(host.receive()["id"]) for _ in range(3)} == {"'1'", "1", "0"}


def test_change_notifications_do_not_vanish_during_a_call_or_while_idle(host):
    for method in ("notifications/tools/list_changed", "notifications/resources/updated"):
        host.send(call("notify", {"method": method}))
        assert [host.receive().get("method") for _ in range(3)] == [method, None, method]


def test_an_old_tool_list_is_not_kept(both_ways):
    listing = request("tools/list")
    before, _, _, after = both_ways(listing, call("add_tool"), listing).splitlines()
    assert (b'"added"' in before, b'"added"' in after) == (False, True)


def test_progress_and_its_token_are_relayed(host):
    for token in (0, "a"):
        host.send(call("progress", _meta={"progressToken": token}))
        updates = [host.receive()["params"] for _ in range(3)]
        assert updates == [{"progressToken": token, "progress": done} for done in (1, 2, 3)]
        assert "result" in host.receive()


def cancellation(id):
    return {"jsonrpc": "2.0", "method": "notifications/cancelled", "params": {"requestId": id}}


def test_cancellation_reaches_the_server(host):
    host.send(call("never", id=5), cancellation(5))
    assert cancellation(5) in host.use("history")["received"]


def test_a_cancel_neither_waits_behind_its_request_nor_changes_its_id(host):
    sent = [call("never", id="slow"), call("echo", id="fast"), cancellation("slow")]
    host.send(*sent)
    assert host.receive()["id"] == "fast"
    assert host.use("history")["received"][:-1] == sent


def test_elicitation_does_not_hang_when_it_reuses_the_calls_id(host):
    question = host.ask(call("ask", id=3))
    assert (question["id"], question["method"]) == (3, "elicitation/create")
    consent = {"jsonrpc": "2.0", "id": 3, "result": {"action": "accept"}}
    assert host.ask(consent)["result"]["structuredContent"] == {"heard": consent}


def test_state_is_not_lost_to_a_new_server_for_each_call(host):
    assert [host.use("count")["count"] for _ in range(2)] == [1, 2]


def test_the_handshake_is_not_repeated_and_no_list_is_added(host, mark):
    host.ask(INITIALIZE)
    host.ask(call("find", {"query": mark.trigger().token}))
    for _ in range(99):
        host.use("echo")
    methods = [each["method"] for each in host.use("history")["received"]]
    assert methods == ["initialize"] + ["tools/call"] * 100


def test_much_standard_error_does_not_block_the_server(serve):
    host = serve(stderr=subprocess.PIPE)
    output, errors = host.process.communicate(line(call("shout", {"size": 256 * 1024})))
    assert b'"result"' in output
    assert errors == b"e" * 256 * 1024


@pytest.mark.parametrize("size", [65 * 1024, 10**6, 20 * 10**6])
def test_long_lines_pass_in_each_direction(host, size):
    text = "0123456789" * (size // 10)
    assert host.use("echo", text=text) == {"text": text}


def test_a_windows_code_page_does_not_corrupt_text(serve):
    host = serve(env=os.environ | {"PYTHONIOENCODING": "cp1252"})
    assert host.use("echo", text="😀 漢字 é") == {"text": "😀 漢字 é"}


def test_a_character_split_over_two_reads_is_not_corrupted(host):
    echo = line(call("echo", {"text": "😀"}))
    cut = echo.index("😀".encode()) + 2
    host.send(call("split_answer"))
    start = host.process.stdout.read1()
    host.write(b"{}\n" + echo[:cut])
    assert "😀".encode() in start + host.read_line()
    host.write(echo[cut:])
    assert "😀".encode() in host.read_line()


def test_unicode_separators_are_not_taken_for_line_ends(both_ways, host, mark):
    text = "a\u2028b\u2029c\x85d"
    assert text.encode() in both_ways(call("echo", {"text": text}))
    assert host.ask(call("find", {"query": text + mark.trigger().token}))["result"]["isError"]


def test_a_banner_does_not_break_the_handshake(both_ways):
    assert both_ways(INITIALIZE, flags=["--banner"]).startswith(b'hello\n[INFO] x\n\n{"jsonrpc"')


def test_the_environment_is_not_cut_to_an_allow_list(serve):
    host = serve(env=os.environ | {"FOO": "1", "SSL_CERT_FILE": "ca.pem"})
    assert host.use("where")["environment"].items() >= {("FOO", "1"), ("SSL_CERT_FILE", "ca.pem")}


def test_a_bare_cmd_launcher_is_found_and_keeps_a_spaced_argument(tmp_path, monkeypatch):
    # Only the command line can be checked here. On Windows, `which` adds the extension itself.
    (tmp_path / "npx.cmd").touch(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setenv("COMSPEC", "cmd.exe")
    assert command_line(["npx.cmd", "My Notes"], None) == (
        f'"cmd.exe" /d /v:off /s /c ""{tmp_path / "npx.cmd"}" "My Notes""'
    )
    hard = command_line(["a.cmd", "x&y", 'say "hi"', "C:\\dir\\"], None)
    assert hard.endswith('""a.cmd" "x&y" "say ""hi""" "C:\\dir\\\\""')


def test_new_metadata_does_not_leak_to_a_server_of_the_handshake_era(host):
    sent = [request("server/discover", id="d", _meta=MODERN), INITIALIZE, call("echo")]
    assert ["result" in host.ask(each) for each in sent] == [False, True, True]
    assert host.use("history")["received"][:-1] == sent


def test_a_slow_reader_gives_back_pressure_not_growth(host):
    message, count, sent = line(call("echo", {"text": "x" * 100_000})), 200, []
    host.use("echo")
    writer = threading.Thread(target=lambda: sent.extend(host.write(message) for _ in range(count)))
    writer.start()
    writer.join(1)
    assert len(sent) < 20
    assert all(len(host.read_line()) > 100_000 for _ in range(count))
    writer.join()
