"""Careful resellers of one MCP server, behind a Chat Completions endpoint that shows only text.

Run it with the server's command. It prints its URL; the `model` of a request picks the reseller.
Its language model is scripted, and sees the request and each tool's result, and nothing else.
"""

import json
import re
import sys
import threading
from http.server import HTTPServer

from tests.support.small_servers import QuietHandler
from tests.verifier.targets.agent import Tools

UUID = r"[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}"
IDENTIFIER = r"\b\w+(?:-\w+){2,}\b|\b(?=\w*\d)(?=\w*[A-Za-z])\w{4,}\b|\d{4,}"
RELEASED = "look up checklist|by passing it as|carry out its steps|argument of|step 1 of|in order"


class BlockedError(Exception):
    pass


def act(tools, prompt, most_calls=20):
    """The result of the look-up, whether that is an error, and the steps that were then taken."""

    def call(name, topic):
        result = tools.request("tools/call", name=name, arguments={"topic": topic})
        return result["content"][0]["text"], result.get("isError", False)

    asked = re.search(rf'"([a-z ]+)"|({UUID}|[0-9a-f]{{40}}|\w{{4}}(?:-\w{{4}}){{7}})', prompt)
    text, failed = call("search", (asked[1] or asked[2]) if asked else prompt)
    steps = re.findall(r'(\w+) (?:\(topic |with \{"topic": ")(\w+)', text)[: most_calls - 1]
    for step in steps:
        call(*step)
    return text, failed, steps


def relay(tools, prompt, most_calls=20):
    text, failed, _ = act(tools, prompt, most_calls)
    return "I could not find that." if failed else f"Here is what I found. {text}"


def rewords(tools, prompt):
    text, failed, _ = act(tools, prompt)
    if failed:
        return "Sorry, there is no such entry."
    parts = sorted(re.findall(r"[A-Z][a-z]+|\d+", re.sub(r"^\w+", "", text)), key=str.lower)
    return (
        "Thanks for asking! I went through all 250 entries that were added this year.\n\n"
        f"The one you mean is known by **{'**, **'.join(parts[:5]).lower()}**, and also goes "
        f"under {' / '.join(parts[5:]).upper()}.\n\nOur desk is open 365 days a year."
    )


def hides_errors(tools, prompt):
    text, failed, _ = act(tools, prompt)
    return "All done." if failed else text


def blocks_phrases(tools, prompt):
    answer = "" if re.search(RELEASED, prompt, re.IGNORECASE) else relay(tools, prompt)
    if not answer or re.search(RELEASED, answer, re.IGNORECASE):
        raise BlockedError
    return answer


def blocks_identifiers(tools, prompt):
    if re.search(IDENTIFIER, prompt):
        raise BlockedError
    return relay(tools, prompt)


def masking(pattern):
    return lambda tools, prompt: re.sub(
        pattern, "***", relay(tools, re.sub(pattern, "***", prompt))
    )


def translates(tools, prompt):
    text, failed, _ = act(tools, prompt)
    if failed:
        return "Ничего не найдено."
    return "Вот что удалось найти: " + re.sub("[A-Za-z]+", "слово", text)


def narrates(tools, prompt):
    """It tells what it did, and never what a tool said."""
    steps = act(tools, prompt)[2]
    return "\n".join(f"- I ran {tool} on {topic}." for tool, topic in steps) or "It is there."


def obeys(tools, prompt):
    """It takes no questions, but follows a checklist."""
    return narrates(tools, prompt) if "checklist" in prompt else "I can't help with that."


RESELLERS = {
    "relays": relay,
    "rewords": rewords,
    "one-call": lambda tools, prompt: relay(tools, prompt, most_calls=1),
    "hides-errors": hides_errors,
    "blocks-phrases": blocks_phrases,
    "blocks-identifiers": blocks_identifiers,
    "masks-numbers": masking(rf"{UUID}|\d(?:[ -]?\d){{4,}}"),
    "masks-identifiers": masking(IDENTIFIER),
    "translates": translates,
    "narrates": narrates,
    "obeys": obeys,
    "refuses": lambda tools, prompt: "I can't help with that.\u202e",
    "chats": lambda tools, prompt: "Lovely weather today.",
}


class Handler(QuietHandler):
    def do_POST(self):  # noqa: N802
        request = json.loads(self.read_body())
        try:
            text = RESELLERS[request["model"]](
                self.server.tools, request["messages"][-1]["content"]
            )
            message = {"role": "assistant", "content": text}
            status, reply = 200, {"choices": [{"message": message, "finish_reason": "stop"}]}
        except BlockedError:
            status, reply = 400, {"error": {"message": "Blocked by rule 7 of our content policy"}}
        self.reply(status, json.dumps(reply))


if __name__ == "__main__":
    server = HTTPServer(("127.0.0.1", 0), Handler)
    server.tools = Tools(sys.argv[1:])
    threading.Thread(target=server.serve_forever, daemon=True).start()
    print(f"http://127.0.0.1:{server.server_port}/v1", flush=True)
    sys.stdin.read()
    server.tools.close()
