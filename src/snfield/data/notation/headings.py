"""What a column's heading says, in English or German, in words or symbols.

A heading is understood only if every word of it is, so that "strain amplitude" and "yield
stress" are never taken for the load.
"""

import math
import re
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache

from snfield.data.cells import folded, plain
from snfield.data.units import LOAD_UNITS, known_unit

MEASURES = ("range", "amplitude", "max", "min", "mean", "peak")
#: The roles of columns whose measure the heading leaves open.
BARE_ROLES = ("stress", "shear")
LOAD_ROLES = tuple(
    f"{part}{measure}"
    for part in BARE_ROLES
    for measure in (*(f"_{name}" for name in MEASURES), "")
)
STRAIN_ROLES = (*(f"strain_{name}" for name in MEASURES if name != "peak"), "strain")
RATIO_ROLES = ("stress_ratio", "shear_ratio")
NUMBER_ROLES = (*LOAD_ROLES, *STRAIN_ROLES, *RATIO_ROLES, "phase_deg", "cycles", "volume")
#: True means run-out, true means failure, and either way round.
FLAG_ROLES = ("runout", "failed", "status")
ROLES = (*NUMBER_ROLES, *FLAG_ROLES, "unit", "label")
#: Headings that start so are kept as text, whatever follows.
LABEL_PREFIX = "label: "

_LONGEST = 200
_WORDS = {
    "stress": "stress stresses spannung spannungen spannungs beanspruchung beanspruchungs "
    "s sigma sig normal axial bending biege biegung",
    "load": "load loads loading last belastung belastungs",
    "force": "force kraft",
    "shear": "shear tau torsion torsional schub torsions scher",
    "range": "range ranges delta schwingbreite schwingweite rng",
    "amplitude": "amplitude amplitudes amp ampl alternating alt ausschlag ausschlags",
    "max": "max maximum maximal maximale upper ober obere",
    "min": "min minimum minimal minimale lower unter untere valley trough",
    "mean": "mean mittel mittlere midrange average avg",
    "peak": "peak spitzen",
    "magnitude": "abs absolute magnitude betrag",
    "ratio": "ratio verhaeltnis verhaltnis r",
    "phase": "phase phasen phasenverschiebung",
    "angle": "angle shift lag difference winkel deg degree degrees grad",
    "radian": "rad radian radians",
    "cycles": "cycles cycle cyc life lives lifetime endurance nf ncycles lastspiel lastspiele "
    "schwingspiel schwingspiele lastwechsel zyklen zyklus lebensdauer lw ssp",
    "n": "n ni",
    "count": "count counts anzahl haeufigkeit occurrences repetitions quantity qty",
    "reversals": "reversals",
    "log": "log",
    "log10": "lg",
    "ln": "ln",
    "thousand": "k kilo thousand thousands tausend tsd",
    "million": "mega million millions millionen mio mill",
    "runout": "runout runouts ro durchlaeufer durchlaufer durchlauf dl suspended survived survivor "
    "unbroken unfailed censored zensiert intact",
    "failed": "failure failures failed fail fracture fractured broken broke break rupture "
    "ruptured bruch gebrochen ausfall ausgefallen versagen",
    "status": "status state result results outcome event censor censoring cens zensur zensierung "
    "ergebnis befund ereignis",
    "unit": "unit units einheit",
    "": "of to at in the or per is x until bis zum zur der bei oder number num no nr zahl value "
    "wert level horizont niveau nominal nenn applied cyclic fatigue test tested total net gross "
    "actual measured experimental exp observed reached completed erreichte ertragene flag "
    "indicator code versuchs pruef constant engineering endured sustained achieved",
}
_MEANING = {word: meaning for meaning, words in _WORDS.items() for word in words.split()}
_PARTS = sorted((word for word in _MEANING if len(word) > 2), key=len, reverse=True)
_SUBSCRIPTS = {"a": "amplitude", "m": "mean", "r": "range", "o": "max", "u": "min"}
_GREEK = {"σ": " sigma ", "τ": " tau ", "δ": " delta ", "φ": " phi ", "ϕ": " phi "}
_PHRASES = [
    (re.compile(pattern), words)
    for pattern, words in {
        r"\brun outs?\b": "runout",
        r"\b(kein|ohne|nicht|not|non|no|did not) ?(bruch|gebrochen|fail\w*|broken|break|fractur\w*)"
        r"\b": "runout",
        r"\bright censored\b": "censored",
        r"(double|doppel|doppelte) ?(stress |spannungs)?amplitude\b": " range",
        r"\b(specimen|probe) (?=fail|brok|fract|status|result|gebrochen)": "",
        r"^(s|sigma)? ?min (s|sigma)? ?max$": "ratio",
        r"\bdelta (s|sigma|tau) 2\b": r"\1 amplitude",
        r"\b(peak (to )?(peak|valley)|p p|pk pk)\b": "range",
        r"\b(half|semi) range\b": "amplitude",
        r"\b2 ?(s|sigma|tau) ?a\b": r"\1 range",
        r"\b2 ?n ?f?\b": "reversals",
        r"\blog ?10\b": "lg",
        r"\bn (f|b)\b|\bnb\b": "n",
        r"\bm ?(cycles|cyc)\b": "million cycles",
        r"\bk(cycles|cyc|c)\b": "kilo cycles",
        r"\b(log|lg|ln)(nf?)\b": r"\1 \2",
        r"^(d|delta) ?(s|sigma|tau)\b": r"range \2",
        r"\b(s|sig|sigma|tau) ?(x|xx|xy|n)\b": r"\1",
        r"\b(s|sig|sigma|tau)(max|min|amp|mean|range)\b": r"\1 \2",
        r"\b[fp] ?(max|min|amp|mean|range)\b": r"force \1",
        r"\bdelta [fp]\b": "force range",
        r"\bf ?([amou])\b": r"force sigma \1",
        r"^(delta )?phi\b|^delta(?=$| deg| rad)": "phase",
    }.items()
]
_SYMBOL = re.compile(r"\b(s|sig|sigma|tau) ?([amrou])\b")
_UNIT = re.compile(
    r"(?<![a-z])(?:(?:[km]?n|kgf?|kp) ?[/_*· ]? ?mm? ?\^?-?2|[mgk]?pa|[kp]si|[km]n|lb[fs]?|kips?)"
    r"(?![a-z])"
)
_POWER = re.compile(
    r"(?<![\d.,])(?:(?:10 ?(?:\^|\*\*)|1?(?<![a-z])e) ?[+-]?0?(\d)"
    r"|1((?:[ ,.']?000)+)s?|'?(000)s?)(?!\d)"
)
_LEGEND = re.compile(
    r"[(\[]\s*(?:(?:y|yes|ja?|true|0|1) ?/ ?(?:no?|nein|false|0|1)|-|1"
    r"|(?:(?:[1x] ?= ?(?:yes|ja|true)|0 ?= ?(?:no|nein|false))[,;/ ]*)+)\s*[)\]]"
)
_STATED = re.compile(r"\b(\w+) ?[=:] ?([a-z][a-z -]*[a-z])(?! ?[=:])")
_FLAG_HINT = re.compile(r"^flag$|run.?out|durchl|cens|zens|suspen|surviv|fail|fractur|bruch|broke")
_SHEAR_HINT = re.compile(r"shear|torsion|torque|schub|drehmoment|\btau\b")
_NOT_A_LOAD = re.compile(r"strain|modul|strength|festigkeit|dehnung|angle|winkel|freq")
_BRACKETED = re.compile(r"(.+?)[ _]?[(\[](.*)[)\]]")
_TRAILING_UNIT = re.compile(
    r"(.+?)(?: in | ?[,/] ?|[ _]|(?=[°%]))"
    r"((?:° ?|deg ?)?[cfk]|(?:[μumcd]?m|in|inch|ft)(?:\^?[23])?|k?hz|[mgk]?pa|[kp]si|%|°|deg|h|s)"
)
_COMMENT = re.compile(r"comment|remark|note|observ|bemerk|kommentar|anmerk|notiz|hinweis")


@dataclass(frozen=True)
class Heading:
    """A column's role, one of `ROLES` or None, and what else its heading says."""

    role: str | None = None
    unit: str | None = None
    #: What the column's values are multiplied by.
    factor: float = 1.0
    #: "log" (of no stated base), "log10" or "ln".
    logarithm: str | None = None
    #: A force or a "load", which gives way to a stress column.
    force: bool = False
    says_stress: bool = False
    #: A short or loose name, such as "N" or "peak", whose meaning depends on the other columns.
    weak: bool = False
    #: What the column may be although it has no role: "flag", "shear", "count" or "comment".
    hint: str | None = None
    #: The value that the heading says marks a run-out or a failure, as in "status (1 = failed)".
    legend: tuple[tuple[str, str], ...] = ()
    #: One of the two turning points of a cycle, either of which may be the maximum.
    unordered: bool = False

    @property
    def information(self) -> int:
        """How much was understood, to compare ways of reading a header."""
        if self.role is None:
            return 0
        extras = (self.unit, self.factor != 1, self.logarithm, self.role not in BARE_ROLES)
        return 2 + sum(map(bool, extras))


@lru_cache(maxsize=4096)
def _split(word: str) -> list[str] | None:
    """A compound such as "bruchlastspielzahl" as known words."""
    if word in _MEANING:
        return [word]
    for part in _PARTS:
        if (
            word.startswith(part)
            and len(word) > len(part) + 2
            and (rest := _split(word[len(part) :]))
        ):
            return [part, *rest]
    return None


def _meanings(text: str) -> tuple[set[str], bool]:
    """The meanings of the words, with "?" for unknown ones, and whether σu is among them."""
    text = " ".join(re.findall(r"[^\W_]+|%", text))
    for pattern, words in _PHRASES:
        text = pattern.sub(words, text)
    ultimate = any(match[2] == "u" for match in _SYMBOL.finditer(text))
    text = _SYMBOL.sub(lambda match: f"{match[1]} {_SUBSCRIPTS[match[2]]}", text)
    parts = [part for word in text.split() for part in _split(word) or ["?"]]
    return {_MEANING.get(part, "?") for part in parts} - {""}, ultimate


def _role(words: set[str]) -> str | None:
    kinds = words & {"stress", "load", "force", "shear"}
    rest = words - kinds
    part = "shear" if "shear" in kinds else "stress"
    if rest in ({"ratio"}, {"ratio", "min", "max"}):
        return f"{part}_ratio"
    if "magnitude" in rest and rest - {"magnitude"} in ({"max"}, {"peak"}):
        return f"{part}_peak"
    if len(rest) == 1 and rest <= set(MEASURES):
        return f"{part}_{rest.pop()}"
    if kinds and not rest:
        return part
    if "phase" in words and words <= {"phase", "angle", "radian", "range"}:
        return "phase_deg"
    counting = {"cycles", "n", "reversals"}
    if words & counting and words <= counting | {"count", "failed", "load"} | (
        {"runout"} if "failed" in words else set()
    ):
        return "cycles"
    if rest == {"unit"}:
        return "unit"
    if words and words <= set(FLAG_ROLES):
        return words.pop() if len(words) == 1 else "status"
    return None


def _hint(text: str, words: set[str]) -> str | None:
    if words == {"count"}:
        return "count"
    if _SHEAR_HINT.search(text) and not _NOT_A_LOAD.search(text):
        return "shear"
    if _COMMENT.search(text):
        return "comment"
    return "flag" if _FLAG_HINT.search(text) else None


def _legend(text: str) -> tuple[tuple[str, str], ...]:
    stated = [(value, _role(_meanings(words)[0])) for value, words in _STATED.findall(text)]
    return tuple((value, role) for value, role in stated if role in ("runout", "failed"))


def name_and_unit(heading: str) -> tuple[str, str | None]:
    """A heading as names are compared, and the unit that ends it, of whatever quantity.

    "Test_Temperature [°C]" gives "test temperature" and "°c".
    """
    text = folded(heading.removeprefix(LABEL_PREFIX)[:_LONGEST])
    match = _BRACKETED.fullmatch(text) or _TRAILING_UNIT.fullmatch(text)
    name, unit = match.groups() if match else (text, "")
    return " ".join(re.split(r"[ _-]+", name)), re.sub(r"^in (?=.)|[ ^*]", "", unit) or None


@lru_cache(maxsize=4096)
def understand(heading: str) -> Heading:
    """Everything that a heading says about its column."""
    if heading.startswith(LABEL_PREFIX):
        return Heading("label")
    if len(heading) > _LONGEST:
        return Heading()
    with suppress(UnicodeError):
        # UTF-8 that a spreadsheet opened as cp1252 and saved again, as in "N/mmÂ²".
        heading = heading.encode("cp1252").decode("utf-8")
    spaced = re.sub(r"(?<=[a-z]{3})(?=[A-Z])|(?<=[a-z])(?=MPa)", " ", plain(heading))
    text = _LEGEND.sub(" ", folded(spaced))
    for letter, name in _GREEK.items():
        text = text.replace(letter, name)
    if legend := _legend(text):
        return Heading("status", legend=legend)

    spellings = [re.sub(r"[/_*· ]+(?=mm? ?\^?-?2)", "/", found) for found in _UNIT.findall(text)]
    units = {known_unit(spelling.replace("-2", "2")) for spelling in spellings}
    powers = [int(power or (zeros + k).count("0")) for power, zeros, k in _POWER.findall(text)]
    words, ultimate = _meanings(_POWER.sub(" ", _UNIT.sub(" ", text)))
    if (
        "n" in words
        and not units
        and words & {"load", "force", *MEASURES}
        and "cycles" not in words
    ):
        words, units = words - {"n"}, {"N"}
    powers += [power for word, power in (("thousand", 3), ("million", 6)) if word in words]
    logarithm = next((word for word in ("log10", "ln", "log") if word in words), None)
    words -= {"thousand", "million", "log10", "ln", "log"}
    if text.count("|") == 2:
        words.add("magnitude")

    unit = next(iter(units)) if len(units) == 1 else None
    role = _role(words) or ("stress" if unit and not words else None)
    if (
        len(powers) > 1
        or (units and (not unit or role not in LOAD_ROLES))
        or (logarithm and role != "cycles")
        or (powers and role not in (*LOAD_ROLES, "cycles"))
    ):
        role = None
    factor = 10.0 ** sum(powers) * (0.5 if "reversals" in words else 1)
    loose_peak = "peak" in words and "magnitude" not in words and heading not in LOAD_ROLES
    return Heading(
        role=role,
        unit=unit,
        factor=math.degrees(1) if "radian" in words else factor,
        logarithm=logarithm,
        force=unit in LOAD_UNITS if unit else bool(words & {"force", "load"}),
        says_stress="stress" in words,
        weak=ultimate or loose_peak or (words == {"n"} and factor == 1),
        hint=None if role else _hint(text, words),
    )
