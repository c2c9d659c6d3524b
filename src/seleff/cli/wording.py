"""The library's messages, reworded for somebody who has flags in place of arguments."""

from __future__ import annotations

import re

_VALUED = (
    "passed|total|paired|x|bins|weights|selection|define|steps|counts|errors|prior|decimal|level"
    "|method|point"
)
_RULES = [
    (r"\binfer_split=False\b", "--fixed-split"),
    (r"\bgive infer_split=True\b", "leave out --fixed-split"),
    (r"\b(flow|skip_bad_files)=True\b", lambda m: f"--{m[1].replace('_', '-')}"),
    (r"\buse (seleff\.\w+(?: or seleff\.\w+)?)", r"use \1 in Python"),
    (r"^Beta's", "--prior: Beta's"),
    (r"\bthe option '(\w+)'", r"--\1"),
    # Only after words of advice, as a user's own expression may well hold "x=1".
    (rf"(?<=[a-z,] )(?<!--define )({_VALUED})=(?=['\"]|\.\.\.|0\.\d+$)", r"--\1 "),
    (rf"(?<=[a-z,] )({_VALUED})=(?=[ ,.;)]|$)", r"--\1"),
    (r"\bx needs bins\b", "--x needs --bins"),
    (r"\bbins needs x\b", "--bins needs --x"),
    (r"(?:^|(?<=: ))(draws|chains|seed|workers|level|replicates)(?= \(| must)", r"--\1"),
    (r"\braise (?:draws and tune|draws|tune)\b", "raise --draws"),
    (r"\braise target_accept if you set it, and else ", ""),
    (r"\bexact\(\)", "--method exact"),
    (r"; call sample\(\), and give the fit", "; leave out --method exact"),
    (r"\bneeds the resonance's natural_width\b", "needs --natural-width"),
    (r"\bwith fill= when you export them\b", "when you export them from Python"),
]


def with_flags(message: str) -> str:
    for pattern, replacement in _RULES:
        message = re.sub(pattern, replacement, message)  # type: ignore[call-overload]
    return message
