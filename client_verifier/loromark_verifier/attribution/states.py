"""The states of one probe's reply. Only in REPLYING is anything credited to the suspect.

    ASKED --shows--> REPLYING --asks again--> REPEATED --shows--> ENDED
                        ^------------retells-----'
    and from any state, --moves on--> ENDED

REPEATED is there because logs replay their history. A probe that comes again is being retold if
its reply so far is retold too. Otherwise it was sent again, and only the first reply counts.
"""

from enum import Enum, auto


class State(Enum):
    ASKED = auto()
    REPLYING = auto()
    REPEATED = auto()
    ENDED = auto()


class Move(Enum):
    SHOWS = auto()  # The suspect shows a call, a result or words.
    RETELLS = auto()  # The log shows again what the suspect has shown.
    ASKS_AGAIN = auto()  # The log shows the user's turn with this probe again.
    MOVES_ON = auto()  # The user sends another probe, this one again, or a candidate.


# A move that is not listed leaves the state as it is.
_NEXT = {
    (State.ASKED, Move.SHOWS): State.REPLYING,
    (State.ASKED, Move.RETELLS): State.REPLYING,
    (State.ASKED, Move.MOVES_ON): State.ENDED,
    (State.REPLYING, Move.ASKS_AGAIN): State.REPEATED,
    (State.REPLYING, Move.MOVES_ON): State.ENDED,
    (State.REPEATED, Move.RETELLS): State.REPLYING,
    (State.REPEATED, Move.SHOWS): State.ENDED,
    (State.REPEATED, Move.MOVES_ON): State.ENDED,
}


def after(state: State, move: Move) -> State:
    return _NEXT.get((state, move), state)
