"""Workers, replicas behind nginx, health and restarts."""

import json
import os
import signal
import socket
from concurrent.futures import ThreadPoolExecutor

import pytest

import loromark_verifier
from tests.server.http.clients import HttpClient, call, request, value_of
from tests.server.http.services import (
    PLAIN_SERVER,
    Program,
    Service,
    children_of,
    eventually,
    is_running,
)
from tests.server.http.sockets import Client, Upstream
from tests.server.http.test_steering import listed_step
from tests.support.programs import ROOT, free_port, program


def accepts(port):
    with socket.socket() as connection:
        return connection.connect_ex(("127.0.0.1", port)) == 0


def test_one_probes_steps_land_on_different_replicas_while_one_is_killed(
    serve, plain_server, mark, tmp_path
):
    nginx, port = program("nginx"), free_port()
    command = [*serve, "--http", 0, "--url", plain_server.url]
    with Service(*command) as first, Service(*command) as second:
        example = (ROOT / "examples" / "nginx.conf").read_text()
        for written, ours in ((8080, port), (8081, first.port), (8082, second.port)):
            example = example.replace(f":{written}", f":{ours}")
        (tmp_path / "nginx.conf").write_text(example)
        with (
            Program(nginx, "-p", tmp_path, "-c", tmp_path / "nginx.conf"),
            HttpClient(f"http://127.0.0.1:{port}/mcp") as client,
        ):
            eventually(lambda: accepts(port))
            client.initialize()
            probe, trace = mark.trigger(steps=16), []
            for step in range(16):
                if step == 8:
                    first.process.kill()
                    first.process.wait()
                context = {"Loromark-Context": json.dumps({"probe": probe.text, "step": step})}
                trace.append(listed_step(client.ask(request("tools/list"), context)))
                assert value_of(client.ask(call(*trace[-1]), context)) == trace[-1][1]
                client.ask(request("ping"))  # Three requests a step, so the listings alternate.

    assert loromark_verifier.verify(mark, [(probe, trace)]).verified
    lines = (tmp_path / "access.log").read_text().splitlines()
    listed_by = [int(line.rpartition(":")[2]) for line in lines[2::3]]
    assert set(listed_by[:8]) == {first.port, second.port}
    assert set(listed_by[8:]) == {second.port}


def test_workers_serve_together_and_a_dead_one_is_replaced(serve, plain_server):
    def converse(number):
        with HttpClient(proxy.url) as client:
            client.initialize()
            return [value_of(client.ask(call("echo", {"n": number}))) for _ in range(5)]

    with Service(*serve, "--http", 0, "--workers", 3, "--url", plain_server.url) as proxy:
        eventually(lambda: len(children_of(proxy.process.pid)) == 3)
        before = children_of(proxy.process.pid)
        for pid in before:
            os.kill(pid, signal.SIGKILL)
        eventually(lambda: len(set(children_of(proxy.process.pid)) - set(before)) == 3)
        with ThreadPoolExecutor(8) as pool:
            assert list(pool.map(converse, range(8))) == [[{"n": n}] * 5 for n in range(8)]


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT, signal.SIGKILL])
def test_a_stop_lets_answers_out_and_leaves_no_worker(serve, upstream, number):
    with (
        Service(*serve, "--http", 0, "--workers", 2, "--url", upstream.url) as proxy,
        Client(proxy.port) as client,
    ):
        eventually(lambda: len(children_of(proxy.process.pid)) == 2)
        workers = children_of(proxy.process.pid)
        client.request(body=b"{}")
        end, _ = upstream.next_request()
        proxy.process.send_signal(number)
        eventually(lambda: not all(map(is_running, workers)))
        end.respond(b"in time")
        assert client.response().body == b"in time"
        assert proxy.process.wait() == (-number if number == signal.SIGKILL else 0)
        eventually(lambda: not any(map(is_running, workers)))


def test_health_has_its_own_port_and_follows_the_upstream(serve):
    def health():
        with Client(int(proxy.log.split("reported at ")[1].split("/")[2].split(":")[1])) as monitor:
            monitor.request("/")
            response = monitor.response()
        return response.status, json.loads(response.body)

    upstream = Upstream()
    with Service(*serve, "--http", 0, "--health", 0, "--url", upstream.url) as proxy:
        with upstream, Client(proxy.port) as client:
            assert health() == (200, {"healthy": True})
            client.request("/health")
            upstream.next_request()[0].respond(b"the upstream's own")
            assert client.response().body == b"the upstream's own"
        assert health() == (503, {"healthy": False})


def test_after_a_restart_the_client_sees_the_404_and_recovers(serve):
    with (
        Service(*PLAIN_SERVER, 0) as first,
        Service(*serve, "--http", 0, "--url", first.url) as proxy,
        HttpClient(proxy.url) as client,
    ):
        client.initialize()
        first.stop()
        with Service(*PLAIN_SERVER, first.port):
            assert client.post(request("ping")).status_code == 404
            assert client.initialize().ask(request("ping"))["result"] == {}
