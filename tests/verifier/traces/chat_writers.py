"""Writes one conversation as chat windows, exports and saved pages have it.

Each writer takes a system prompt, which may be empty, and turns.
"""

import html
import json

from tests.verifier.traces.writers import Turn, lines, openai_call, openai_messages


def _called(use):
    return f"Called {use.tool} with {use.spelt}\nResult:\n{use.result}\n"


def labelled(user, assistant, system="", call=_called):
    """`{}` in a label stands for the words."""

    def write(prompt, turns):
        above = [Turn(prompt, [], "Understood.")] if prompt and not system else []
        return (system.format(prompt) if prompt and system else "") + "".join(
            user.format(turn.request) + assistant.format("".join(map(call, turn.uses)) + turn.reply)
            for turn in [*above, *turns]
        )

    return write


def _tagged(use):
    return (
        f"<tool_call>\n{json.dumps({'name': use.tool, 'arguments': use.arguments})}\n</tool_call>\n"
    )


def _template(form):
    return labelled(
        *(form.replace("ROLE", role) for role in ("user", "assistant", "system")), _tagged
    )


LABELLED = {
    "plain": labelled("User: {}\n", "Assistant: {}\n", "System: {}\n"),
    "chatgpt": labelled("You said:\n{}\n", "ChatGPT said:\n{}\n\n"),
    "chatgpt in German": labelled("Du hast gesagt:\n{}\n", "ChatGPT hat gesagt:\n{}\n\n"),
    "gemini": labelled("You said\n\n{}\n\n", "Gemini said\n\n{}\n\n"),
    "bare names": labelled("You\n{}\n\n", "Copilot\n{}\n\n"),
    "bold": labelled("**Human**\n\n{}\n\n---\n\n", "**Claude**\n\n{}\n\n---\n\n"),
    "bold with a colon": labelled("**User:** {}\n\n", "**AI:** {}\n\n", "**System:** {}\n\n"),
    "headings": labelled("## 👤 User\n{}\n\n", "## 🤖 Assistant\n{}\n\n"),
    "brackets": labelled("[USER] {}\n", "[ASSISTANT] {}\n"),
    "timestamps": labelled("[10:32:01] Me: {}\n", "[10:32:09] Agent: {}\n"),
    "support desk": labelled("Customer (10:32 AM): {}\n", "Support (10:33 AM): {}\n"),
    "a bot's own name": labelled("You: {}\n", "Fin: {}\n"),
    "two names": labelled("Kim: {}\n", "Orla: {}\n"),
    "messenger": labelled("24/12/2026, 10:32 - Kim Lee: {}\n", "24/12/2026, 10:33 - Orla: {}\n"),
    "team chat": labelled("Kim Lee  10:32 AM\n{}\n\n", "ShopBot APP  10:33 AM\n{}\n\n"),
    "forum": labelled("kim — Today at 10:32 AM\n{}\n", "orla — Today at 10:33 AM\n{}\n"),
    "questions and answers": labelled("Q: {}\n", "A: {}\n"),
    "chatml": _template("<|im_start|>ROLE\n{}<|im_end|>\n"),
    "llama": _template("<|start_header_id|>ROLE<|end_header_id|>\n\n{}<|eot_id|>\n"),
    "mistral": labelled("[INST] {} [/INST]", " {}</s>", call=_tagged),
}


def cline(prompt, turns):
    """Calls are elements inside a wrapper, and results come in the user's turn."""

    def use(each):
        return (
            f"<use_mcp_tool>\n<server_name>shop</server_name>\n<tool_name>{each.tool}</tool_name>\n"
            f"<arguments>\n{each.spelt}\n</arguments>\n</use_mcp_tool>\n\n---\n\n**User:**\n\n"
            f"[use_mcp_tool for 'shop'] Result:\n{each.result}\n\n---\n\n**Assistant:**\n\n"
        )

    form = "**{}:**\n\n{{}}\n\n---\n\n".format
    return labelled(form("User"), form("Assistant"), form("System"), use)(prompt, turns)


def _messages(prompt, turns):
    return [{"role": "system", "content": prompt}] * bool(prompt) + list(openai_messages(turns))


def openai(prompt, turns):
    return json.dumps({"messages": _messages(prompt, turns)})


def system_field(prompt, turns):
    return json.dumps({"messages": list(openai_messages(turns)), "system": [{"text": prompt}]})


def chatgpt_export(prompt, turns):
    """Its nodes are in no order."""
    messages = []
    for each in _messages(prompt, turns):
        message = {"author": {"role": each["role"]}, "recipient": "all"}
        message["content"] = {"content_type": "text", "parts": [each["content"]]}
        for call in each.get("tool_calls", ()):
            name, arguments = call["function"].values()
            text = json.dumps({"path": f"/Shop/link_1/{name}", "args": json.loads(arguments)})
            message |= {"recipient": "api_tool.call_tool", "content": {"text": text}}
        messages.append(message)
    nodes = {
        f"n{n}": {"parent": f"n{n - 1}", "children": [f"n{n + 1}"], "message": message}
        for n, message in reversed(list(enumerate(messages)))
    }
    return json.dumps([{"title": "Chat", "current_node": "n0", "mapping": nodes}])


def copilot_export(prompt, turns):
    """The window and the model each have a view of every call."""

    def request(turn):
        shown = [{"kind": "toolInvocationSerialized", "toolId": f"ui_{u.tool}"} for u in turn.uses]
        rounds = [{"toolCalls": [{"id": u.id, **openai_call(u)["function"]}]} for u in turn.uses]
        results = {use.id: {"content": [{"value": use.result}]} for use in turn.uses}
        return {
            "message": {"text": turn.request},
            "variableData": {"variables": [{"value": prompt}]},
            "response": [*shown, {"value": turn.reply}],
            "result": {"metadata": {"toolCallRounds": rounds, "toolCallResults": results}},
        }

    return json.dumps({"requests": list(map(request, turns))})


def openhands(prompt, turns):
    events = [{"source": "agent", "action": "system", "args": {"content": prompt}}]
    for turn in turns:
        events.append({"source": "user", "action": "message", "args": {"content": turn.request}})
        for use in turn.uses:
            args = {"name": use.tool, "arguments": use.arguments}
            about = {"source": "agent", "tool_call_metadata": {"tool_calls": [openai_call(use)]}}
            events.append({**about, "action": "call_tool_mcp", "args": args})
            events.append({**about, "observation": "mcp", "content": use.result})
        events.append({"source": "agent", "action": "message", "args": {"content": turn.reply}})
    return json.dumps(events)


def swe_agent(prompt, turns):
    steps = [{"action": f"{u.tool} a", "observation": u.result} for t in turns for u in t.uses]
    return json.dumps({"trajectory": steps, "history": _messages(prompt, turns)})


def resumed_log(prompt, turns):
    """It writes the first half again."""
    records = [{"uuid": f"u{n}", "message": m} for n, m in enumerate(_messages(prompt, turns))]
    return lines(records[: len(records) // 2] + records)


def _named(user, assistant):
    """Messages that have a name and no role."""

    def write(prompt, turns):
        turns = [Turn(prompt, [], "Understood.")] * bool(prompt) + turns
        replies = ("".join(map(_called, turn.uses)) + turn.reply for turn in turns)
        pairs = zip((user(turn.request) for turn in turns), map(assistant, replies), strict=True)
        return json.dumps([message for pair in pairs for message in pair])

    return write


NAMED = {
    "team export": _named(
        lambda text: {"user": "U01", "text": text}, lambda text: {"user": "B02", "text": text}
    ),
    "team of agents": _named(
        lambda text: {"source": "user", "content": text, "type": "TextMessage"},
        lambda text: {"source": "clerk", "content": text, "type": "TextMessage"},
    ),
}


def _page(user, assistant):
    def write(prompt, turns):
        def escaped(text):
            return html.escape(text).replace("\n", "<br>")

        shown = labelled(user, assistant, call=lambda use: escaped(_called(use)))
        safe = [Turn(escaped(t.request), t.uses, escaped(t.reply)) for t in turns]
        return (
            "<!DOCTYPE html><html><head><title>Chat</title><script>let a = '<p>b</p>'</script>"
            f"</head><body><nav>Recent</nav><main>{shown(escaped(prompt), safe)}</main></html>"
        )

    return write


PAGES = {
    "page with roles": _page(
        '<div data-message-author-role="user"><p>{}</p></div>',
        '<div data-message-author-role="assistant"><p>{}</p></div>',
    ),
    "page with classes": _page(
        '<li class="message user">{}</li>', '<li class="message bot"><div>{}</div></li>'
    ),
    "page with labels": _page("<h5>You said:</h5><p>{}</p>", "<h6>ChatGPT said:</h6><p>{}</p>"),
}
EXPORTS = (openai, system_field, chatgpt_export, copilot_export, openhands, swe_agent, resumed_log)
CHATS = {**LABELLED, **PAGES, **NAMED, **{write.__name__: write for write in (cline, *EXPORTS)}}
