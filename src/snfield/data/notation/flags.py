"""The words and marks that say whether a specimen failed."""

import re
from collections.abc import Sequence

from snfield.data.cells import folded

_NAMED = (
    r"run ?outs?|ran out|durchl(?:ae|a)ufer|durchgelaufen|suspended|(?:right )?censored|zensiert"
)
_DESCRIBED = (
    r"survived|survivor|unbroken|unfailed|ungebrochen"
    r"|(?:no|not|non|did not|didn t|without) ?(?:fail(?:ed|ure)?|broken?|break|fractured?|rupture"
    r"|cracks?)|(?:kein|ohne|nicht) ?(?:bruch|gebrochen|ausfall|ausgefallen|versagen|anriss|riss)"
)
_FAILED = (
    r"fail(?:ed|ure|s)?|fractured?|broken?|break|ruptured?|cracked|crack|bruch|gebrochen|ausfall"
    r"|ausgefallen|versagen|versagt|anriss|riss|uncensored|not censored"
)
_STOPPED = r"stopped|discontinued|interrupted|aborted|abgebrochen|gestoppt"
_RUNOUT_WORD = re.compile(rf"\b(?:{_NAMED}|{_DESCRIBED})\b")
_FAILED_WORD = re.compile(rf"\b(?:{_FAILED})\b")
_STOPPED_WORD = re.compile(rf"\b(?:{_STOPPED})\b")
# "Run-out, retested" is one; "retested run-out" and "no crack at the weld" need not be.
_PLAIN_RUNOUT = re.compile(
    rf"(?:(?:test|specimen|probe|versuch|was|is|{_STOPPED}) )*"
    rf"(?:(?:{_NAMED})\b(?!.* [mμ]m\b).*|(?:{_DESCRIBED})(?: (?:at|after|bei|nach) \d.*)?)"
)
_DENIAL = re.compile(r"\b(?:no|not|non|without|kein\w*|nicht|ohne)\b")
#: Too short or too common to mean anything outside a column of outcomes or comments.
_SHORT = ("dl", "ro", "r o", "dnf", "durchlauf", "intact", "suspension", "survival")
#: Words that judge a test, without saying for certain whether the specimen broke.
_VERDICT = re.compile(
    r"(?:n|not|nicht)? ?(?:o ?k|okay|i ?o|in ordnung|pass(?:ed)?|bestanden|good|gut|go)|ng|bad"
    r"|schlecht|intact|intakt|heil|ganz|defekt|defective|kaputt|alive|dead|none|keine?r?"
)
_LONGEST = 2000
_TRUE = {"1", "true", "yes", "y", "ja", "j", "wahr", "x", "✓", "✔", "☑", "☒", "×", "*", "+"}
_FALSE = {"0", "false", "no", "n", "nein", "falsch", "☐"}


def flag_key(text: str) -> str:
    """A flag as it is compared, in which 1, 1.0, true and yes are all the same."""
    key = re.sub(r"^(\d)[.,]0+$", r"\1", folded(text))
    return "true" if key in _TRUE - {"*", "+"} else "false" if key in _FALSE else key


def truth(text: str) -> bool | None:
    """The truth value of a flag or a mark, if it is one."""
    key = flag_key(text)
    return True if key in _TRUE else False if key in _FALSE else None


def _words(text: str) -> str:
    return " ".join(re.findall(r"[^\W_]+", folded(text[:_LONGEST])))


def outcome(text: str, *, short: bool) -> str | None:
    """What words say: "runout", "failed", "unclear", or None if nothing about the outcome.

    `short` admits abbreviations, such as "DL".
    """
    words = _words(text)
    if short and (words in _SHORT or _STOPPED_WORD.fullmatch(words)):
        return "runout"
    if "?" not in text and _FAILED_WORD.fullmatch(words):
        return "failed"
    rest = _RUNOUT_WORD.sub("", words)
    if rest != words:
        sure = _PLAIN_RUNOUT.fullmatch(words) and not _FAILED_WORD.search(rest)
        return "runout" if sure and "?" not in text and not _DENIAL.search(rest) else "unclear"
    if _STOPPED_WORD.search(words) or re.match(r"(?:dl|ro|r o)(?: \D|$)", words):
        return "unclear"
    if _FAILED_WORD.search(words):
        return "unclear" if _DENIAL.search(words) or "?" in text else "failed"
    return None


def is_verdict(text: str) -> bool:
    """Whether a cell is a word such as "OK", "n.i.O." or "passed"."""
    return bool(_VERDICT.fullmatch(_words(text)))


def marks_runout(suffix: str, declared: Sequence[str]) -> bool:
    """Whether what follows a count of cycles marks a run-out, as in "1e7+" and "1e7 (DL)"."""
    marks = ("+", "→", "->", "↑", *map(folded, declared))
    return suffix in marks or outcome(suffix, short=True) == "runout"
