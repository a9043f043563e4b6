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


def keys(master, number, *salted_digest):
    epoch = mac(master, "epoch", u32(number), *salted_digest)
    return {label: mac(epoch, label) for label in ("detect", "embed", "prove")}


def catalogue_digest(catalogue):
    return mac(b"", "catalogue", *itertools.chain(*catalogue))


def salted_digest(number, message, repeats, catalogue, salt):
    fields = (u32(number), message, u32(repeats), catalogue_digest(catalogue))
    return mac(b"", "epoch-digest", *fields, salt, u32(1), u32(1))


def as_uuid(free):
    return str(uuid.UUID(int=int(f"{free[:48]}0100{free[48:60]}10{free[60:]}", 2)))


def reference(keys, expiry, steps, run, index):
    claims = int(f"{expiry:020b}{steps:08b}{run:022b}{index:08b}", 2)
    sigma = mac(keys["detect"], "reference-tag", claims.to_bytes(8, "big"))
    masked = claims ^ top(mac(keys["embed"], "reference-mask", sigma[:8]), 58)
    return as_uuid(f"{bits(sigma[:8])}{masked:058b}"), sigma


def vocabulary(keys, word_list):
    order = sorted(word_list, key=lambda word: mac(keys["embed"], "vocabulary", word))
    return order[:256], order[256:]


def written(number, digits, count):
    places = []
    for _ in range(count):
        number, digit = divmod(number, len(digits))
        places.insert(0, digits[digit])
    return places


def question(keys, token_words, spelling, expiry, steps, run, index, nonce):
    body = f"{expiry:020b}{steps:08b}{run:022b}{index:08b}"
    body += "" if spelling == "uuid" else f"{nonce:034b}"
    room = {"code": 30**32, "hex": 2**160, "uuid": 2**122, "words": 896**16}[spelling]
    sigma = mac(keys["detect"], "question-tag", spelling, int(body, 2).to_bytes(12, "big"))
    tag = int(bits(sigma), 2) % (room // 2 ** len(body))
    mask = top(mac(keys["embed"], "question-mask", spelling, tag.to_bytes(12, "big")), len(body))
    number = tag * 2 ** len(body) + (int(body, 2) ^ mask)
    code = "".join(written(number, "23456789ABCDEFGHJKMNPQRSTVWXYZ", 32))
    return {
        "code": "-".join(code[at : at + 4] for at in range(0, 32, 4)),
        "hex": f"{number:040x}",
        "uuid": as_uuid(f"{number % 2**122:0122b}"),
        "words": " ".join(written(number, token_words, 16)),
    }[spelling], sigma


def receipt(prove, sigma, digest, receipt_words, message, index):
    stream = bits(message.encode())

    def part(label, values, places, width, first_bit):
        shifts = int(bits(mac(mac(prove, "step", sigma), label, digest)), 2)
        for t in range(places):
            shifts, shift = divmod(shifts, len(values))
            start = first_bit(index * places + t)
            chunk = "".join(stream[(start + n) % len(stream)] for n in range(width))
            yield values[(shift + int(chunk, 2)) % len(values)]

    return [
        *part("receipt-words", receipt_words, 5, 8, lambda c: 8 * c),
        *part("receipt-numbers", range(100, 1000), 4, 9, lambda c: -9 * (c + 1)),
    ]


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


def route(prove, sigma, catalogue, message, repeats, steps, index, digest=None):
    width = len(catalogue).bit_length() - 1
    stream = bits(message.encode()) * repeats
    stream += "0" * (-len(stream) % width)
    chunks = [int(stream[at : at + width], 2) for at in range(0, len(stream), width)]
    step_key, digest = mac(prove, "step", sigma), digest or catalogue_digest(catalogue)
    return [
        permutation(step_key, t, digest, len(catalogue))[chunks[(index * steps + t) % len(chunks)]]
        for t in range(steps)
    ]
