"""cURL lines, request files, commands, and bad options."""

import contextlib
import json
import shlex

import pytest
from hypothesis import given
from hypothesis import strategies as st

from loromark import InputError
from loromark_verifier.targets.redaction import Redactor, request_secrets
from loromark_verifier.targets.web.curl import parse_curl
from loromark_verifier.targets.web.template import parse_request
from tests.verifier.targets.chat_apps import chat_app
from tests.verifier.targets.serving import Server
from tests.verifier.targets.test_every_kind import ASK

AWKWARD_TASK = 'It\'s "50% off" & $(more) \\ {prompt} é'


def test_a_line_as_chrome_copies_it():
    template = parse_curl(
        "curl 'https://chat.example/api?x=1&y=2' \\\r\n"
        "  -H 'Content-Type: application/json' \\\r\n"
        "  -H 'X-Empty;' \\\r\n"
        "  -b 'sid=abc; theme=dark' \\\r\n"
        r"""  --data-raw $'{"say":"{prompt}","note":"it\'s é\u0021\\n"}' --compressed ;"""
    )
    assert template[:2] == ("POST", "https://chat.example/api?x=1&y=2")
    assert template.headers == {
        "content-type": "application/json",
        "cookie": "sid=abc; theme=dark",
        "x-empty": "",
    }
    assert json.loads(template.body) == {"say": "{prompt}", "note": "it's é!\n"}


def test_a_curl_line_is_never_run_and_single_quotes_read_no_variable(tmp_path, monkeypatch):
    monkeypatch.setenv("PRIVATE", "value")
    witness = tmp_path / "ran"
    template = parse_curl(
        f"""curl http://a.example -H 'A: ${{PRIVATE}}' -H "B: $PRIVATE" -d "$(touch {witness})" """
        f"""-o {witness} -d "`touch {witness}`" | sh; touch {witness}"""
    )
    assert (template.headers["a"], template.headers["b"]) == ("${PRIVATE}", "value")
    assert template.body == f"$(touch {witness})&`touch {witness}`"
    assert not witness.exists()


@given(st.text(st.characters(codec="utf-8", exclude_characters="\r")))
def test_whatever_a_shell_would_quote_comes_back_whole(body):
    assert parse_curl(f"curl http://a.example --data-raw {shlex.quote(body)}").body == body


_PIECES = ["curl ", "-H ", "-d ", "-u ", "-G ", "'", '"', "$'", "\\", "\\U", "ff", "$", "\n", " "]
_PIECES += ["POST ", "http://a", "/", ":", "{", "}", "=", "@", "#", "\udc80", "[", "--json "]


@given(st.lists(st.sampled_from(_PIECES)).map("".join))
def test_no_text_crashes_the_parsers(text):
    for parse in (parse_curl, parse_request):
        with contextlib.suppress(InputError):
            template = parse(f"curl http://a {text}" if parse is parse_curl else text)
            Redactor(request_secrets(template.url, template.headers, template.body))


@pytest.mark.parametrize(
    "line",
    [
        """curl URL/api -H 'content-length: 3' -d '{"say": "{{prompt}}"}'""",
        "curl -sS -XPOST URL/api --data 'a=1&say=%7Bprompt%7D'",
        "curl -G URL/api --data-urlencode say={prompt}",
    ],
)
def test_the_prompt_is_escaped_for_its_place(probe, serve, marked, tmp_path, line):
    server = serve(lambda _: chat_app(marked))
    (tmp_path / "tasks").write_text(AWKWARD_TASK, "utf-8")
    (tmp_path / "line").write_text(f"Copied on Monday\n{line}".replace("URL", server.url), "utf-16")
    probe("--curl", tmp_path / "line", "--tasks", tmp_path / "tasks").assert_verified()
    assert server.front.probes[0].said.startswith(f"{AWKWARD_TASK}\n\nLook up")


def test_a_request_file_with_a_variable_and_a_selection(
    probe, serve, marked, tmp_path, monkeypatch
):
    server = serve(lambda _: chat_app(marked))
    monkeypatch.setenv("THEIR_KEY", "abcd1234")
    text = f"# Their API\nPOST {server.url}/api?odd=1 HTTP/1.1\n# A note\nX-Key: ${{THEIR_KEY}}\n\n"
    (tmp_path / "api.http").write_text(
        text + '{\n "say": "{prompt}"\n}\n', "utf-8-sig", newline="\r\n"
    )
    result = probe("--request", tmp_path / "api.http", "--select", "$.log[*].op")
    result.assert_verified()
    headers = server.front.seen[0].headers
    assert (headers["x-key"], headers["content-type"]) == ("abcd1234", "application/json")


@pytest.mark.parametrize("argument", ["{prompt}", ""], ids=["argument", "standard input"])
def test_a_command_gets_the_prompt_word_for_word(probe, serve, marked, tmp_path, argument):
    server = serve(lambda _: chat_app(marked))
    (tmp_path / "tasks").write_text(AWKWARD_TASK, "utf-8")
    line = f"{ASK} {server.url}/api {argument}"
    probe("--exec", line, "--tasks", tmp_path / "tasks").assert_verified()
    assert server.front.probes[0].said.startswith(f"{AWKWARD_TASK}\n\nLook up")


def test_a_short_credential_does_not_damage_the_trace():
    body = '{"keyword": "get_summary", "author": "assistant", "session": "tool"}'
    redact = Redactor(request_secrets("http://a", {"Authorization": "Bearer list"}, body))
    trace = '{"role": "assistant", "tool": ["list_recent", "get_summary"]}'
    assert redact(f"{trace} bad key list.") == f"{trace} bad key [redacted]."


@pytest.fixture(scope="module")
def server():
    idle = Server(lambda _: chat_app(None))
    yield idle
    idle.close()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("", "no suspect given"),
        ("--url URL --a2a URL", "each name a suspect"),
        ("--openai URL", "--model"),
        ("--url URL --model m", "--model does not go with --url"),
        ("--url URL --steering listing --tool t", "calls no tool"),
        ("--url private.example/mcp", "not a valid http"),
        ("--url URL --header private", "Name: value"),
        ("--url URL --header 'A: ${UNSET_NAME}'", "$UNSET_NAME"),
        ("--url URL --api-key-env sk-private", "--api-key-env"),
        ("--url URL --arg private", "NAME=VALUE"),
        ("--url URL --timeout nan", "must be a number"),
        ("--url URL --budget 0", "whole number"),
        ("--url URL --epoch 7", "no epoch 7"),
        ("--url URL --select '$[['", "JSONPath"),
        ("--url URL --tasks missing.txt", "no task file"),
        ("--url URL --resume", "no earlier run"),
        ("--curl 'wget private'", "starts with `curl`"),
        ("--curl 'curl URL -u private'", "no {prompt}"),
        ("--curl 'curl URL -d @private'", "from a file"),
        ("--curl 'curl URL -K private'", "-K is not supported"),
        ("--curl 'curl URL -H \"private'", "never closed"),
        ("--curl 'curl ^\"URL/private^\"'", "cmd or PowerShell"),
        ("""--curl "curl URL -d '{\\"private\\": {prompt}}'" """, "not valid JSON"),
        ("--request URL/private", "takes a file"),
        ("--exec ''", "is empty"),
        ("--exec '\"private'", "unclosed quote"),
    ],
)
def test_bad_options_are_refused_without_repeating_what_may_be_a_credential(
    probe, server, arguments, message
):
    result = probe(*shlex.split(arguments.replace("URL", server.url)))
    assert server.front.seen == []
    assert (result.code, result.out) == (2, "")
    assert message in result.err
    assert "private" not in result.err
