#!/usr/bin/env python3
"""Writes a seed corpus from the simulators' traffic: fuzz/seed.py VENDWIRE TARGET..."""

import hashlib
import pathlib
import random
import subprocess
import sys

CORPUS = pathlib.Path(__file__).parent / "corpus"
# The steps of a script for `framing::sim::exercise`, and of one for `exercise_pair`.
INPUT, AWAIT_DEADLINE, INTENT = 0, 7, 11
PAIR_INTENT, PAIR_RUN, ABOUT_A_SECOND = 0, 4, 0x88


def trace(vendwire, protocol):
    """The log of a short soak of every kind of device."""
    call = [vendwire, "soak", protocol, "--transactions", "8", "--trace", "--reveal"]
    return subprocess.run(call, capture_output=True, check=False).stderr.decode()


def frames(log, markers):
    """The distinct frames of the lines that start with one of `markers`, in order."""
    lines = (line[1:].split("#")[0] for line in log.splitlines() if line[:1] and line[0] in markers)
    return list(dict.fromkeys(bytes.fromhex(line) for line in lines))


def script(sent, rng, nine_bits):
    """Gives a machine each frame in turn, with a pause and now and then a wish between them."""
    steps = bytearray()
    for frame in sent:
        words = frame[:255]
        steps += bytes([INTENT, rng.randrange(256)]) if rng.random() < 0.2 else b""
        steps += bytes([INPUT, len(words)])
        for index, word in enumerate(words):
            steps += bytes([word, index == nine_bits % len(words)] if nine_bits is not None else [word])
        steps.append(AWAIT_DEADLINE)
    return bytes(steps)


def seeds(log, target, rng):
    """A target's first byte or two choose what is tested, so every value gets every sort of seed."""
    sides = [(frames(log, ">"), 0), (frames(log, "<"), -1)]
    for choice in range(256):
        prefix = bytes([choice, rng.randrange(256)] if target == "ssp" else [choice])
        for sent, mode_bit in sides:
            start = rng.choice([0, rng.randrange(len(sent))])
            some = sent[start : start + 24]
            yield prefix + b"".join(some)
            yield prefix + script(some, rng, mode_bit if target == "mdb" else None)
        wishes = (bytes([PAIR_INTENT, rng.randrange(256), PAIR_RUN, ABOUT_A_SECOND]) for _ in range(12))
        yield prefix + b"".join(wishes)


def main(vendwire, *targets):
    for target in targets:
        log = trace(vendwire, {"log": "cctalk", "framing": "vtk"}.get(target, target))
        if target == "log":
            text = log[:2000]
            found = [text.encode(), text.encode("utf-16"), text.replace(" ", ", 0x").encode()]
        else:
            found = seeds(log, target, random.Random(1))
        folder = CORPUS / target
        folder.mkdir(parents=True, exist_ok=True)
        for seed in found:
            (folder / hashlib.sha1(seed[:4096]).hexdigest()).write_bytes(seed[:4096])


if __name__ == "__main__":
    main(*sys.argv[1:])
