"""The prober as a customer: credentials, redirects, pauses, limits and tasks."""

import base64
import codecs
import email.utils
import gzip
import itertools
import json
import time

import pytest
from starlette.responses import Response

from loromark_verifier.targets.patience import MAX_REPLY_BYTES, Patience
from tests.support.programs import free_port
from tests.verifier.targets.a2a_app import a2a_app
from tests.verifier.targets.chat_apps import chat_app
from tests.verifier.targets.mcp_apps import agent_server
from tests.verifier.targets.serving import cut, hang, status

SECRET = "sk-live/9f8e7d6c+5b4a"


@pytest.fixture
def suspect(serve, marked):
    pytest.importorskip("openai")
    return serve(lambda _: chat_app(marked))


def openai(server):
    return "--openai", server.url, "--model", "m"


def gaps(front):
    return [later.time - first.time for first, later in itertools.pairwise(front.probes)]


def test_a_key_is_sent_only_when_its_variable_is_named(probe, suspect, monkeypatch):
    pytest.importorskip("anthropic")
    monkeypatch.setenv("OPENAI_API_KEY", SECRET)
    probe(*openai(suspect), "--budget", 1)
    assert SECRET not in repr(suspect.front.seen)
    probe(*openai(suspect), "--budget", 1, "--api-key-env", "OPENAI_API_KEY")
    assert suspect.front.seen[-1].headers["authorization"] == f"Bearer {SECRET}"
    probe("--anthropic", suspect.url, "--model", "m", "--api-key-env", "OPENAI_API_KEY")
    assert suspect.front.seen[-1].headers["x-api-key"] == SECRET


def test_no_credential_is_saved_though_the_suspect_repeats_them_all(
    probe, suspect, monkeypatch, tmp_path
):
    monkeypatch.setenv("THEIR_KEY", SECRET)
    url = suspect.url.replace("//", "//ann:pass%40word@") + "/api?echo=1&api_key=in-the-query"
    body = '{"say": "{prompt}", "access_token": "in-the-body"}'
    line = f"""curl '{url}' -H "X-Custom: $THEIR_KEY" -b 'a=1; sid=in-the-cookie' -d '{body}'"""
    bundle, report = tmp_path / "bundle.json", tmp_path / "report.html"
    result = probe("--curl", line, "--bundle", bundle, "--report", report)
    result.assert_verified()
    payload = base64.b64decode(json.loads(bundle.read_text())["payload"]).decode()
    saved = result.journal.read_text() + payload + report.read_text() + result.out + result.err
    sent = repr(suspect.front.seen)
    basic = base64.b64encode(b"ann:pass@word").decode()
    for secret in (SECRET, basic, "in-the-query", "in-the-body", "in-the-cookie"):
        assert secret in sent
        assert secret not in saved
    assert "x-custom" in payload
    assert result.journal.stat().st_mode & 0o777 == 0o600


@pytest.mark.parametrize("kind", ["--url", "--a2a", "--openai"])
def test_refused_credentials_are_bad_input_and_are_not_repeated(probe, suspect, kind):
    suspect.front.before_all += [status(401, f"bad key {SECRET} \x1b[2J")] * 9
    model = ("--model", "m") * (kind == "--openai")
    result = probe(kind, suspect.url, *model, "--header", f"Authorization: Bearer {SECRET}")
    assert result.code == 2
    assert "HTTP 401" in result.err
    assert SECRET not in result.err + "".join(p.read_text() for p in result.state.rglob("*.jsonl"))
    assert "\x1b" not in result.err
    assert len(suspect.front.seen) <= 3  # An agent's card may be in two places.


@pytest.mark.parametrize("code", [302, 307])
@pytest.mark.parametrize("kind", ["--url", "--a2a", "--openai"])
def test_nothing_follows_a_redirect_to_another_origin(probe, suspect, serve, marked, kind, code):
    elsewhere = serve(lambda _: chat_app(marked))
    suspect.front.before_all += [status(code, location=f"{elsewhere.url}/v1/chat/completions")] * 9
    model = ("--model", "m") * (kind == "--openai")
    result = probe(kind, suspect.url, *model, "--header", f"X-Api-Key: {SECRET}")
    assert result.code == 3
    assert f"redirects to {elsewhere.url}" in result.err
    assert elsewhere.front.seen == []


def test_a_redirect_within_the_origin_is_followed_with_the_credentials(probe, suspect):
    suspect.front.faults.append(status(308, location="/v1/chat/completions?moved"))
    probe(*openai(suspect), "--header", "Cookie: sid=1").assert_verified()
    moved = suspect.front.seen[1]
    assert (moved.target, moved.headers["cookie"]) == ("/v1/chat/completions?moved", "sid=1")


def test_an_agent_card_cannot_send_the_prober_to_another_origin(probe, serve, marked):
    elsewhere = serve(lambda url: a2a_app(marked, url))
    server = serve(lambda _: a2a_app(marked, elsewhere.url))
    probe("--a2a", server.url).assert_verified()
    assert elsewhere.front.seen == []


def test_retry_after_is_obeyed_and_the_same_probe_is_sent_again(probe, suspect):
    suspect.front.faults.append(status(429, retry_after="1"))
    result = probe(*openai(suspect))
    result.assert_verified()
    assert gaps(suspect.front)[0] >= 1
    assert suspect.front.probes[0].token == suspect.front.probes[1].token
    assert not any(result.errors)


def test_a_pause_does_not_count_against_the_time_out(probe, suspect, monkeypatch):
    # The pause is longer than the time-out; the loop's clock passes it at once.
    clock = {"offset": 0}
    monkeypatch.setattr(
        "asyncio.SelectorEventLoop.time", lambda _: time.monotonic() + clock["offset"]
    )
    back_off = Patience.back_off

    def pass_the_time(patience, seconds):
        back_off(patience, seconds)
        clock["offset"] += seconds

    monkeypatch.setattr(Patience, "back_off", pass_the_time)
    suspect.front.faults.append(status(429, retry_after="200"))
    result = probe(*openai(suspect), "--timeout", 100)
    assert "Waiting 200 s" in result.err
    assert not any(result.errors)


def test_a_pause_of_hours_ends_the_run_at_once(probe, suspect):
    tomorrow = email.utils.formatdate(time.time() + 86_400, usegmt=True)
    suspect.front.faults.append(status(429, retry_after=tomorrow))
    result = probe(*openai(suspect))
    assert result.code == 3
    assert "pause of 1,440 minutes" in result.err
    assert "--resume" in result.err
    assert len(suspect.front.seen) == 1


def test_the_rate_and_the_budget_are_kept(probe, suspect):
    started = time.monotonic()
    probe(*openai(suspect), "--rate", 200, "--budget", 3, "--steps", 1)
    assert len(suspect.front.probes) == 3
    assert suspect.front.probes[-1].time - started >= 0.6


@pytest.mark.parametrize("cleanly", [False, True])
def test_a_cut_reply_counts_as_it_came_and_its_probe_is_never_sent_again(probe, suspect, cleanly):
    suspect.front.faults.append(cut(0.6, cleanly))
    result = probe(*openai(suspect), "--stream")
    result.assert_verified()
    tokens = [request.token for request in suspect.front.probes]
    assert len(set(tokens)) == len(tokens)
    assert result.errors[0]
    assert 0 < result.json["probes"][0]["matched"] < 8


@pytest.mark.parametrize(
    "reply",
    [
        Response("<html>Log in</html>", media_type="text/html"),
        Response('{"error": {"message": "out of credit"}}'),
        Response('data: {"error": {"message": "overloaded"}}\n\n'),
        Response("[" * 100_000),
        Response(b"\xff\xfe\x00"),
        Response(""),
        status(404),
        status(307, location="http://xn--/"),
        status(307, location="/v1/chat/completions"),
    ],
)
def test_what_is_no_reply_never_reads_as_not_verified(probe, suspect, reply):
    suspect.front.faults += [reply] * 20
    result = probe(*openai(suspect))
    assert (result.code, result.out) == (3, "")


def test_a_closed_port_is_unreachable_and_the_url_stays_private(probe):
    url = f"http://ann:in-the-user@127.0.0.1:{free_port()}/in-the-path?key=in-the-query"
    for arguments in (("--url", url), ("--a2a", url), ("--openai", url, "--model", "m")):
        result = probe(*arguments)
        assert result.code == 3
        assert "cannot connect" in result.err
        assert "in-the" not in result.err


def test_a_suspect_that_goes_down_after_the_verdict_is_still_verified(probe, suspect):
    suspect.front.faults += [None, *[status(404)] * 3]
    result = probe(*openai(suspect), "--threshold", 20)
    assert (result.code, result.json["message"]) == (0, None)
    assert "the run ended early" in result.err


def test_a_slow_drip_and_a_compressed_flood_are_cut_off(probe, serve, marked, leap):
    flood = gzip.compress(b" " * 2 * MAX_REPLY_BYTES)
    bomb = Response(flood, headers={"content-encoding": "gzip"}, media_type="application/json")
    mcp = serve(lambda _: agent_server(marked).streamable_http_app())
    own = serve(lambda _: chat_app(marked))
    for server, arguments in (
        (mcp, ("--url", f"{mcp.url}/mcp")),
        (own, ("--curl", f"curl {own.url}/api -d say={{prompt}}")),
    ):
        server.front.faults += [hang(leap, drip=b": still here\n\n"), bomb]
        result = probe(*arguments)
        result.assert_verified()
        assert "did not answer within 120 s" in result.errors[0]
        assert "limit of 8 MiB" in result.errors[1]


@pytest.mark.parametrize(
    "data",
    [
        b'Find "late" orders\nCaf\xc3\xa9 stock?',
        codecs.BOM_UTF8 + b'# My tasks\r\nFind "late" orders\r\n\r\nCaf\xc3\xa9 stock?\r\n',
        'Find "late" orders\nCafé stock?'.encode("utf-16"),
        json.dumps(['Find "late" orders', "Café stock?"], indent=1).encode(),
    ],
)
def test_tasks_are_taken_in_turn_from_a_file_however_it_was_saved(probe, suspect, tmp_path, data):
    (tmp_path / "tasks").write_bytes(data)
    probe(*openai(suspect), "--tasks", tmp_path / "tasks", "--budget", 3, "--steps", 1)
    prompts = [json.loads(each.body)["messages"][0]["content"] for each in suspect.front.probes]
    tasks = [prompt.partition("\n")[0] for prompt in prompts]
    assert tasks == ['Find "late" orders', "Café stock?", 'Find "late" orders']


@pytest.mark.parametrize("line", ["data:{}\n", "{}\n"])
def test_an_unasked_stream_without_blank_lines_is_a_whole_reply(probe, suspect, line):
    choices = ({"delta": {"content": "Hello"}}, {"delta": {}, "finish_reason": "stop"})
    body = "".join(line.format(json.dumps({"choices": [each]})) for each in choices)
    suspect.front.faults.append(Response(body))
    probe(*openai(suspect), "--budget", 1).assert_not_verified()
