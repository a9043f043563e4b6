"""docs/protocol.md, implemented a second time from its text. It must not import loromark."""

import datetime
import hashlib
import hmac
import itertools
import unicodedata
import uuid


def u32(number):
    return number.to_bytes(4, "big")


def mac(key, label, *parts):
    parts = [part.encode() if isinstance(part, str) else part for part in parts]
    framed = b"".join(u32(len(p)) + p for p in [f"loromark/1/{label}".encode(), *parts])
    return hmac.new(key, framed, hashlib.sha256).digest()


def bits(data):
    return "".join(f"{byte:08b}" for byte in data)


def top(data, count):
    return int(bits(data)[:count], 2)


def keys(master, number):
    epoch = mac(master, "epoch", u32(number))
    return {label: mac(epoch, label) for label in ("detect", "embed", "prove")}


def catalogue_digest(catalogue):
    return mac(b"", "catalogue", *itertools.chain(*catalogue))


def reference(keys, expiry, steps, run, index):
    claims = int(f"{expiry:020b}{steps:08b}{run:022b}{index:08b}", 2)
    sigma = mac(keys["detect"], "reference-tag", claims.to_bytes(8, "big"))
    masked = claims ^ top(mac(keys["embed"], "reference-mask", sigma[:8]), 58)
    free = f"{bits(sigma[:8])}{masked:058b}"
    return str(uuid.UUID(int=int(f"{free[:48]}0100{free[48:60]}10{free[60:]}", 2))), sigma


def parameters(keys, task):
    folded = unicodedata.normalize("NFKC", unicodedata.normalize("NFKC", task).casefold())
    sigma = mac(keys["detect"], "parameters-tag", " ".join(folded.split()))
    value = top(sigma, 64) ^ top(mac(keys["embed"], "parameters-mask"), 64)
    slots = {
        "budget": range(1000, 132072),
        "due": [datetime.date(2028, 1, 1) + datetime.timedelta(day) for day in range(1024)],
        "quantity": range(1, 513),
        "priority": ["low", "normal", "high", "urgent"],
        "cost center": range(1000, 9192),
        "ticket": range(10000, 18192),
    }
    words = []
    for name, values in slots.items():
        value, digit = divmod(value, len(values))
        words.append(f"{name}: {values[digit]}")
    return f"{task}\n\n{'; '.join(words)}", sigma


def permutation(step_key, step, digest, size):
    blocks = (mac(step_key, "permutation", u32(step), digest, u32(c)) for c in itertools.count())
    words = (block[at] * 256 + block[at + 1] for block in blocks for at in range(0, 32, 2))
    order = list(range(size))
    for i in range(size):
        m = size - i
        other = i + next(w for w in words if w < 65536 - 65536 % m) % m
        order[i], order[other] = order[other], order[i]
    return order


def route(prove, sigma, catalogue, message, repeats, steps, index):
    width = len(catalogue).bit_length() - 1
    stream = bits(message.encode()) * repeats
    stream += "0" * (-len(stream) % width)
    chunks = [int(stream[at : at + width], 2) for at in range(0, len(stream), width)]
    step_key, digest = mac(prove, "step", sigma), catalogue_digest(catalogue)
    return [
        permutation(step_key, t, digest, len(catalogue))[chunks[(index * steps + t) % len(chunks)]]
        for t in range(steps)
    ]
