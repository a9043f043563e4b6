"""The words that formats use for calls, results and speakers, in the spelling of `fold`."""

import re
from functools import lru_cache
from typing import Any

from loromark_verifier.traces.events import Role

_LONGEST_WORD = 80
_NOT_A_LETTER = re.compile(r"[^a-z0-9]")


@lru_cache(maxsize=4096)
def fold(word: str) -> str:
    """One spelling for toolCallId, tool_call_id, "Tool Call ID" and the like."""
    return _NOT_A_LETTER.sub("", word[:_LONGEST_WORD].lower())


def folded(record: dict[str, Any]) -> dict[str, Any]:
    """The record's fields that have a value, under folded keys."""
    return {fold(key): value for key, value in record.items() if value is not None}


class Keys:
    """Keys that mean the same, the most telling first."""

    def __init__(self, words: str) -> None:
        self.words = tuple(words.split())
        self.all = frozenset(self.words)

    def first(self, fields: dict[str, Any], kind: Any = object) -> Any:
        """The first value of this kind that is not an empty string, or None."""
        if not self.all.isdisjoint(fields):
            for word in self.words:
                if word in fields and isinstance(value := fields[word], kind) and value != "":
                    return value
        return None


def word_set(words: str) -> frozenset[str]:
    return frozenset(words.split())


KIND = Keys(
    "partkind sessionupdate type kind event eventtype eventkind messagetype steptype itemtype "
    "class object"
)
SPEAKER = Keys("role sender speaker author from")
# A help desk's "inbound" may be either side's, so a direction is only a name.
AUTHOR = Keys(
    "sender speaker author from username user source sendername authorname direction role "
    "botid participantrole sendertype authortype"
)
MESSAGE_TEXT = Keys("content text message body msg mes")
USER_FLAG = Keys("isuser isfromuser fromuser ishuman iscreatedbyuser fromme isfromme")
BOT_FLAG = Keys("isbot isfrombot frombot isassistant isai")
STATUS = Keys("status state phase")

TOOL = Keys("toolname toolcallname tool functionname toolslug recipientname")
# These name a tool only beside arguments, or where a call is expected.
NAME = Keys("name function action actionname fn toolid apiname")
ARGUMENTS = Keys(
    "arguments args toolinput toolargs toolarguments actioninput functionargs functionarguments "
    "toolkwargs toolparams toolparameters argumentsjson rawinput"
)
# These hold arguments in a call, and other things elsewhere.
INPUT = Keys("input inputs parameters params kwargs")
ARGUMENT_PIECE = Keys(
    "partialjson inputtextdelta argstextdelta argsdelta argumentsdelta arguments args delta input"
)
CALL_ID = Keys("callid toolcallid tooluseid toolid")
ANY_ID = Keys("callid toolcallid tooluseid itemid id toolid")
OUTPUT = Keys("result output content response observation error errortext toolresult tooloutput")
SCHEMA = Keys("inputschema parametersjsonschema argsschema jsonschema parameterdefinitions")
PROMPT = Keys("probe prompt task question query userinput usermessage userprompt chatinput")
ANSWER = Keys("reply answer response completion")  # A message beside one is its request.
MESSAGE_ID = Keys("uuid messageid id")
PARENT = Keys("parentuuid parentmessageuuid parentmessageid parentid parent")
PARTIAL_ARGUMENTS = "partialargs"

# A call's fields may be split between a record and one of these inside it.
WRAPPER = Keys(
    "function functioncall tooluse toolcall toolinvocation invocation custom tool rawitem"
)
PAYLOAD = Keys("data payload state details")

CALL_SECTIONS = word_set(
    "toolcalls toolcall calls call functioncalls functioncall tooluses tooluse toolinvocations "
    "toolcallchunks invocations toolsused usedtools toolscalled calledtools tooltrace "
    "toolsequence toolhistory toolexecutions"
)
# These may list calls, or steps of any other sort.
STEP_SECTIONS = word_set("trace steps actions trajectory intermediatesteps sequence")
SECTIONS = CALL_SECTIONS | STEP_SECTIONS | word_set("content contents parts tools")
RESULT_SECTIONS = word_set(
    "functionresponse functionresult toolresult toolresults tooluseresult tooloutput tooloutputs "
    "toolresponse toolresponses observation toolcallresults structuredcontent mcpmeta"
)
DEFINITION_SECTIONS = word_set("tools functions prompts")
IGNORED_SECTIONS = word_set(
    "toolchoice toolconfig functiondeclarations tooldefinitions definitions availabletools "
    "functiontools inputschema outputschema responseformat invalidtoolcalls rawevent headers "
    "cookies usage usagemetadata logprobs signature thoughtsignature encryptedcontent "
    "skills examples type kind role timestamp contenttype mimetype"
)
# Keys that say whose words are below them.
VOICES: dict[str, Role] = {
    **dict.fromkeys(
        word_set(
            "system systemprompt systeminstruction systeminstructions instructions preamble "
            "systemmessage custominstructions expected expectedanswer expectedoutput groundtruth"
        ),
        "system",
    ),
    **dict.fromkeys(word_set("artifact artifacts assistant bot"), "assistant"),
    **dict.fromkeys(word_set("error errors detail"), "result"),
}
USER_SECTIONS = word_set("user human")
# A record with one of these is a message or its envelope, whose short fields are bookkeeping.
ENVELOPE_KEYS = word_set(
    "choices candidates model delta index finishreason parts contextid jsonrpc"
)
TITLES = word_set("name title label heading")
TEXT_SECTIONS = word_set("content contents text message parts value delta textdelta positional msg")
# Read before their neighbours, since a writer that sorts keys may put the reply first.
REQUEST_SECTIONS = PROMPT.all | word_set(
    "request input inputs inputmessages messages contents history user human system systemprompt "
    "systeminstruction instructions"
)
# As text these are a request. As anything else they may hold the whole conversation.
PROMPT_SECTIONS = PROMPT.all | word_set("input request")

REPLY_SECTIONS = word_set(
    "reply response answer output result completion final finaloutput finalanswer finalresponse "
    "finaltext outputtext generatedtext"
)
DATA_SECTIONS = TEXT_SECTIONS | REPLY_SECTIONS | {"data"}  # In an envelope, these hold its load.
# Parts of keys. Beside a request and its reply, they say what the agent was given, or has found.
GIVEN = re.compile("context|background|hint|memor|attach|variable|persona")
FOUND = re.compile(
    "answer|respon|repl|output|result|source|citation|document|retriev|hits|match|reason|thought"
    "|think|tool|call|step|trace|event|log$|logs"
)
# Beside the assistant's words, these are what someone made of them.
REMARKS = re.compile(
    "feedback|annotat|comment|review|rating|note|label|correction|expected|truth|reaction|remark"
    "|flag|eval|grade"
)
PIECE_SECTIONS = word_set("token chunk")
STREAMED_SECTIONS = word_set("delta textdelta candidates toolcallchunks")
NAME_LISTS = CALL_SECTIONS | STEP_SECTIONS | TEXT_SECTIONS | REPLY_SECTIONS | {"", "data", "body"}
# LangGraph writes ("updates", {...}) and ("user", "text"), which are no lists of names.
PAIR_SPEAKERS = ("user", "human", "assistant", "ai", "system")
PAIR_HEADS = ("values", "updates", "messages", "custom", "debug", *PAIR_SPEAKERS)
RECORD_BODIES = word_set("message payload item")  # A log wraps each message in one of these.
RETELLINGS = word_set("artifact artifacts status")  # In A2A each may repeat the history's calls.
NESTED_CALLS = ("toolcalls", "calls", "children", "steps")
# Events that a stream sends once for each call.
STREAM_STARTS = ("contentblockstart", "outputitemadded", "toolcallstart", "toolinputstart")

PARTIAL_STATES = word_set("partialcall inputstreaming")
OPEN_STATES = PARTIAL_STATES | word_set("start started pending running inprogress call calling")

_ROLES: dict[Role, str] = {
    "user": "(role)?(user|human)(message|prompt|promptpart|input)?(chunk)?|queuedcommand",
    "echo": "queueoperation|lastprompt",
    "assistant": "(role)?(assistant|ai|model|agent|bot|gpt|gemini|chatbot)(message|response)?"
    "(chunk)?|modelresponse|textmessage(content|chunk)|textdelta|responseoutputtext.*",
    "system": "(system|developer)(message|prompt|promptpart)?",
    "result": "(tool|function|ipython|observation)(message)?(chunk)?|retryprompt(part)?",
}
_ROLE = re.compile("|".join(f"(?P<{role}>{pattern})" for role, pattern in _ROLES.items()))
_RESULT = re.compile(r"(tool|function|call|action).*(result|output|response|return)|observation")
_CALL = re.compile(r"tool|function|^(mcp)?call$|action$|^invo[ck]")
_NO_CALL = re.compile(r"definition|declaration|schema|spec$|list|reference|choice|^functiontool$")
_BUILT_IN = re.compile(r"call$|^(commandexecution|filechange|websearch)$")
_PIECE = re.compile(r"(arg|input|json|tool).*(delta|chunk)|toolcallargs")
_STREAMED_TEXT = re.compile(r"(text|message)(part)?(delta|chunk)|textmessagecontent|^token$")


def role_of(word: str) -> Role | None:
    found = _ROLE.fullmatch(word)
    return next((role for role in _ROLES if found[role]), None) if found else None


class Kind:
    """What a record's type says about it."""

    def __init__(self, word: str) -> None:
        self.word = word
        self.speaker = role_of(word)
        self.role = None if word in ("model", "agent", "bot") else self.speaker  # As a type.
        self.result = bool(_RESULT.search(word))
        self.definition = bool(_CALL.search(word) and _NO_CALL.search(word))
        self.call = bool(_CALL.search(word)) and not self.result and not self.definition
        self.piece = bool(_PIECE.search(word))
        self.notable = self.result or self.call or self.piece or bool(_BUILT_IN.search(word))
        self.streamed = bool(_STREAMED_TEXT.search(word))


@lru_cache(maxsize=4096)
def kind_of(word: str) -> Kind:
    return Kind(fold(word))


def call_id(fields: dict[str, Any]) -> str | None:
    found = ANY_ID.first(fields, str | int)
    if found is None and isinstance(several := fields.get("toolcallids"), list) and several:
        found = several[0]
    return None if found is None else str(found)
