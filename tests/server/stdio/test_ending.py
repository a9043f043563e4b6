"""However the relay ends, answers arrive, the status passes through and no process is left."""

import json
import os
import shlex
import signal
import subprocess
import sys

import pytest

from loromark_server.stdio.lifetime import EXIT_SECONDS
from loromark_server.stdio.tally import count_answers, count_requests
from tests.server.stdio.wire import (
    UPSTREAM,
    call,
    is_running,
    line,
    request,
    serve_command,
    wait_until,
)
from tests.support.programs import node_file, program

# The `exit` keeps the shell from replacing itself with the server.
STUBBORN_GRANDCHILD = ["sh", "-c", f"{shlex.join(UPSTREAM)} --ignore-eof --ignore-sigterm; exit"]
LAUNCHER = [sys.executable, "-Sc", "import subprocess, sys; subprocess.run(sys.argv[1:])"]


def wait_for_end(*pids):
    wait_until(lambda: not any(map(is_running, pids)))


def descendants(pid):
    listing = subprocess.check_output([program("ps"), "-A", "-o", "pid=", "-o", "ppid="], text=True)
    parents = dict(map(int, row.split()) for row in listing.splitlines())
    found = [pid]
    for ancestor in found:
        found += [child for child, parent in parents.items() if parent == ancestor]
    return found


def test_wrapper_and_child_do_not_outlive_their_launcher(start, profile):
    # The test keeps both pipes open, so the launcher's death is the only sign.
    host = start([*LAUNCHER, *serve_command(profile, [*UPSTREAM, "--ignore-eof"])])
    host.use("echo")
    family = descendants(host.process.pid)
    assert len(family) >= 3
    host.process.kill()
    wait_for_end(*family)


@pytest.mark.parametrize("name", ["SIGTERM", "SIGKILL"])
def test_the_real_server_under_a_shell_does_not_leak(serve, name):
    host = serve(STUBBORN_GRANDCHILD)
    server = host.use("where")["pid"]
    family = descendants(host.process.pid)
    assert server in family
    host.process.send_signal(signal.Signals[name])
    wait_for_end(*family)


@pytest.mark.parametrize("name", ["SIGTERM", "SIGINT", "SIGHUP"])
def test_the_upstream_gets_the_same_signal_and_has_the_last_word(start, profile, name):
    number = signal.Signals[name]
    script = (
        "import os, signal, time\n"
        f"signal.signal({number}, lambda n, _: (os.write(1, b'bye'), os._exit(n)))\n"
        "os.write(1, b'ready\\n')\n"
        # Python handles a signal that comes just before a sleep only after it.
        "for _ in range(2400): time.sleep(0.05)"
    )
    # A test runner in the background may have been told to ignore the signal.
    host = start(
        serve_command(profile, [sys.executable, "-Sc", script]),
        preexec_fn=lambda: signal.signal(number, signal.SIG_DFL),
    )
    host.read_line()
    host.process.send_signal(number)
    assert host.process.wait() == number
    assert host.read_line() == b"bye"


def test_a_server_that_ignores_the_end_of_input_is_ended(serve):
    host = serve([*UPSTREAM, "--ignore-eof"])
    server = host.use("where")["pid"]
    host.process.stdin.close()
    assert host.process.wait() == 128 + signal.SIGTERM
    assert not is_running(server)


def test_the_end_of_input_is_seen_behind_bytes_that_the_upstream_never_reads(start, profile):
    impatient = (
        "from loromark_server.stdio import lifetime; lifetime.ANSWER_SECONDS = 0.1\n"
        "from loromark_cli.main import main; raise SystemExit(main())"
    )
    host = start(
        [sys.executable, "-c", impatient, "serve", "--profile", profile, "--", "sleep", "120"]
    )
    host.write(b"x\n" * 35_000)  # More than one pipe holds.
    host.process.stdin.close()
    assert host.process.wait() == 128 + signal.SIGTERM


def test_no_process_is_left_under_npx(serve):
    package = node_file("@modelcontextprotocol/server-everything")
    command = [program("npx"), "--offline", "--no-install", "mcp-server-everything"]
    host = serve(command, cwd=package.parents[2])
    host.ask(request("ping"))
    # With this timer running, the server does not exit at the end of its input.
    host.send(call("toggle-simulated-logging", id=2))
    while host.receive().get("id") != 2:
        pass
    family = descendants(host.process.pid)
    assert len(family) >= 4
    host.process.stdin.close()
    wait_for_end(*family)


def test_pending_answers_are_not_dropped_when_input_ends(serve):
    calls = [
        call("slow", {"seconds": seconds}, id=seconds) for seconds in (0.2, EXIT_SECONDS + 1.5)
    ]
    host = serve()
    output, _ = host.process.communicate(b"".join(map(line, calls)))
    assert [json.loads(each)["id"] for each in output.splitlines()] == [c["id"] for c in calls]
    assert host.process.returncode == 0


@pytest.mark.parametrize("data", [{"topic": "notifications/email"}, {"jsonrpc": "2.0"}])
def test_what_a_message_holds_does_not_hide_an_answer_that_is_owed(data):
    assert count_requests(line(call("echo", data)) + line({"method": "notifications/x"})) == 1
    assert count_answers(line({"jsonrpc": "2.0", "id": 1, "result": data})) == 1


def test_a_slow_client_gets_all_that_an_ended_upstream_wrote(serve):
    # More than one pipe holds, and less than two.
    script = "import os, sys; print(os.getpid(), flush=True); sys.stdout.write('x' * 100_000)"
    host = serve([sys.executable, "-Sc", script], bufsize=0)
    wait_for_end(int(host.read_line()))
    with pytest.raises(subprocess.TimeoutExpired):
        host.process.wait(EXIT_SECONDS + 0.5)
    assert host.process.stdout.read() == b"x" * 100_000
    assert host.process.wait() == 0


@pytest.mark.parametrize(("status", "expected"), [(0, 0), (7, 7), (-signal.SIGKILL, 137)])
def test_the_exit_status_passes_through_after_the_last_answer(serve, status, expected):
    host = serve(stderr=subprocess.PIPE)
    assert host.use("die", status=status) == {}
    assert host.process.wait() == expected
    assert host.process.stdout.read() == b""
    assert f"the upstream exited with status {expected};" in host.process.stderr.read().decode()


def test_what_an_ended_upstream_leaves_behind_is_ended(serve):
    host = serve(["sh", "-c", "sleep 120 & echo $!"])
    left = int(host.read_line())
    assert host.process.wait() == 0
    wait_for_end(left)


def test_an_upstream_that_hangs_is_named_when_the_host_gives_up(serve):
    host = serve(["sh", "-c", "read request; echo waiting; sleep 120"], stderr=subprocess.PIPE)
    host.send(request("initialize"))
    host.read_line()
    host.process.terminate()
    assert host.process.wait() == 128 + signal.SIGTERM
    assert b"the upstream never answered" in host.process.stderr.read()


def test_a_client_that_closes_its_end_of_the_output_ends_the_relay_quietly(serve):
    host = serve(stderr=subprocess.PIPE)
    server = host.use("where")["pid"]
    host.process.stdout.close()
    host.send(call("echo"))
    wait_for_end(host.process.pid, server)
    assert host.process.stderr.read() == b""


def test_pipes_in_non_blocking_mode_lose_nothing(serve):
    host = serve(preexec_fn=lambda: [os.set_blocking(each, False) for each in (0, 1)])
    for text in ("short", "x" * 10**6):
        assert host.use("echo", text=text) == {"text": text}
