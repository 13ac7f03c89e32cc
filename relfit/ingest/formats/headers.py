"""What a header's words say: the roles that its column could play, and its unit."""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache

from relfit.support import units

_THING = (
    "asset|unit|machine|equipment|device|pipe|main|water ?main|segment|conveyor|pump|turbine|engine|motor|"
    "dam|plant|serial|tag|component|item|vehicle|system|transformer|truck|wtg|functional location|"
    "maschine|urzadzenie|maszyna|obiekt|anlage"
)
_FAILURE = "fail|failure|failed|break|burst|incident|event|fault|collapse"
_WHEN = "date|year|time|datetime|timestamp|on|at"
_STOP = "stop|stoppage|outage|down|downtime|alarm|fault|failure|event"
_NUMBER = "(n|no|num|number|count|total)( of)?"

# For each role: headers that are wholly its name, and words that suggest it. Both see the header in
# lower case without its unit, so "Operating Hours" is "operating" and "Hours" is "".
_VOCABULARY = {
    "time": (
        r"|time|t|age|life|lifetime|life time|ttf|wiek|czas( pracy)?|mileage|(time|age)? ?(to|at) failure|"
        r"(operating|running|run|service|failure)( time| life| age)?|runtime|(time )?in service",
        r"age|lifetime|life|time|ttf|operating",
    ),
    "event": (
        r"event|status|state|outcome|observed|state f or s|"
        r"(is |has )?(not |still )?(failed|failure|censored|suspended|running|survived)|"
        r"(is )?(dead|died)|"
        r"(right )?cens(or|ored|oring)?( indicator| type| flag| status| code)?|"
        r"event (indicator|status|observed)",
        r"status|cens\w*|failed|suspen\w*|event",
    ),
    "count": (
        rf"counts?|quantity|qty|freq|frequency|n|{_NUMBER} (units|items)|unit count|number in state",
        r"quantity|qty",
    ),
    "entry": (
        r"entry( age| time)?|(age|time)? ?at entry|(left )?truncat\w+( age| time)?",
        r"entry|truncat\w+",
    ),
    "asset": (
        rf"({_THING})( ?(id|no|nr|num|number|name|code|tag|ref|description))?",
        r"asset ?id|^id$|^name$",
    ),
    "lower": (r"(age |time )?(lower|left)( bound| limit| age| time)?|age from", r"lower"),
    "upper": (r"(age |time )?(upper|right)( bound| limit| age| time)?|age to", r"upper"),
    "installed": (
        rf"(({_WHEN}) )?(of )?(install|installed|installation|built|completed|commissioned|commissioning|"
        rf"laid|construction|constructed)( ({_WHEN}))?|in service (date|since)|"
        rf"(life(time)? (start|begin)|start of life|birth|born)( ({_WHEN}))?",
        r"install\w*|built|commission\w*|laid|baujahr|einbau\w*|verlege\w*|inbetriebnahme|budowy|pose",
    ),
    "failed": (
        rf"(({_WHEN}) )?(of )?(fail|failure|failed|life(time)? end|end of life|death)( ({_WHEN}))?",
        r"fail\w* date|date \w* ?fail\w*",
    ),
    "retired": (
        rf"(({_WHEN}) )?(of )?(retired|retirement|removed|removal|abandoned|decommissioned)( ({_WHEN}))?|"
        r"(stilll?egung|ausserbetriebnahme)s? ?(datum|jahr)?|(data|rok) likwidacji",
        r"retire\w*|abandon\w*|decommission\w*",
    ),
    "length": (
        r"(pipe |main |segment )?(length|len)|dlugosc|lange",
        r"length|leng|stlength|shape len|laenge|longueur|longitud|lunghezza|lengte",
    ),
    "cause": (
        rf"(({_FAILURE}|{_STOP}|damage|root) )?(mode|cause|reason|mechanism)( (code|name|type))?|"
        r"(mode|cause|type) of (failure|break)|(failure|break|fault|damage) (type|code)|"
        r"(przyczyna|rodzaj|typ) (awarii|uszkodzenia)|przyczyna|"
        r"(ausfall|fehler|storungs?|schadens?) ?(art|ursache|grund)|"
        r"ursache|causa|oorzaak|(mode|cause) de (defaillance|panne)|modo de fall[oa]",
        r"(?!)",
    ),
    "failures": (
        rf"({_NUMBER} )?(failures|breaks|bursts|faults|stops|events|awarie)|({_FAILURE}) counts?|failed",
        r"failures|breaks",
    ),
    "at_risk": (rf"({_NUMBER} |units )?(at ?risk|alive|entering)", r"at risk"),
    "exposure": (r"exposure", r"exposure"),
    "rate": (r"(failure |hazard |break )?rate|hazard|lambda", r"rate"),
    "date": (
        rf"(({_FAILURE}) )?(date|datetime|date time|timestamp|year)|(date|year) (of )?({_FAILURE})|"
        r"data( awarii)?|datum|when|occurred( at| on)?|failed (at|on)",
        r"date|datetime|timestamp",
    ),
    "start": (
        rf"(({_STOP}) )?(start|started|begin|began|from)( ({_WHEN}))*|time on|"
        r"(down|stopped|failed) at|poczatek|od",
        r"start|started|begin|act(ual)?start|von|\w*beginn|debut|inicio|inizio",
    ),
    "end": (
        rf"(({_STOP}) )?(end|ended|finish|finished|to|until|restored|restart)( ({_WHEN}))*|time off|"
        r"(up|repaired) at|koniec|do",
        r"end|ended|finish|restored|act(ual)?finish|bis|(storungs?|ausfall|stillstands?)?ende|fin|fine",
    ),
    "duration": (rf"(({_STOP}|repair) )?duration|down ?time|repair time|czas trwania|dauer", r"duration"),
    "uptime": (
        r"(total )?(up ?time|up|(operating|running|run)( time)?|runtime|exposure)",
        r"uptime|operating",
    ),
    "repairs": (rf"({_NUMBER} )?repairs|repair counts?", r"repairs"),
    "downtime": (r"(total )?(down ?time|down|repair( time)?)", r"downtime"),
    "failure_rate": (r"failure rate|lambda", r"failure rate"),
    "repair_rate": (r"repair rate|beta|mu", r"repair rate"),
}
ROLES = tuple(_VOCABULARY)
# What an inventory says of its assets. The whole header must be the name: a lining has a material too.
DESCRIPTIONS = {
    "material": r"(pipe |main |asset )?(material|mat|matl|werkstoff|materiau|materiaal|materiale)"
    r"( (type|code|name|class|group|desc\w*))?",
    "diameter": r"(pipe |main |asset )?(nominal |nom |inner |internal |outer )?"
    r"(diameter|diam|dia|size|dn|srednica|durchmesser|nennweite|diametre|diametro)"
    r"( inch(es)?)?",
    "zone": r"(pressure |supply |water )?(zone|dma|district|strefa)( (id|name|code|no))?",
    "x": r"(point |mid |centroid |coord )?x( coord(inate)?)?|xcoord|easting|lon|lng|long|longitude",
    "y": r"(point |mid |centroid |coord )?y( coord(inate)?)?|ycoord|northing|lat|latitude",
    "from_node": r"(from|start|up|upstream|us) ?(node|junction)( id)?|f ?node|node ?(a|from)",
    "to_node": r"(to|end|down|downstream|ds) ?(node|junction)( id)?|t ?node|node ?(b|to)",
}
_PATTERNS = {
    role: (re.compile(whole), re.compile(rf"\b({part})\b")) for role, (whole, part) in _VOCABULARY.items()
}


def descriptions_among(headers: Sequence[str]) -> dict[str, str]:
    """For each description, the first header that names it."""
    found = (
        (role, name)
        for name in reversed(headers)
        for role, whole in DESCRIPTIONS.items()
        if re.fullmatch(whole, bare(name))
        or re.fullmatch(whole, " ".join(words_of(re.sub(r"[(\[].*", "", name))))
    )
    return dict(sorted(dict(found).items(), reverse=True))


_MULTIPLES = {
    "hundred": 1e2,
    "hundreds": 1e2,
    "thousand": 1e3,
    "thousands": 1e3,
    "million": 1e6,
    "millions": 1e6,
    "%": 0.01,
}
_AMOUNT = r"10 ?\^ ?-?\d\d?|1e[-+]?\d\d?|10+(?:[, ]000)*|1(?:[, ]000)+|hundreds?|thousands?|millions?|%"
_CLOCKS = {
    "hour": r"\b(h+|hours?|std)[:.,](m+|min|minutes?)\b",
    "minute": r"\b(m+|min|minutes?):(s+|sec|seconds?)\b",
}
_AMOUNTS = ("count", "entry", "failures", "repairs", "uptime", "downtime")
_GLUE = rf"({_FAILURE}|start|end|installed|built|laid|retired|removed)"
_GLUED = re.compile(rf"{_GLUE} ?(date?|da|dt|year|time)|(date|dt|year){_GLUE}")
_SORTS = "modes causes category classification type code reason mechanism kind part component"
_LENGTH_OF_PART = re.compile(
    r"\b(locks?|crest|dam|spillway|lining|liner|joint|repair)\b|"
    r"length of (?!(the )?(pipe|main|segment|section|line|asset))"
)
WHOLLY, PARTLY = 2, 1


def folded(text: str) -> str:
    """Lower case without accents."""
    parts = unicodedata.normalize("NFKD", text.casefold().replace("ł", "l"))
    return "".join(char for char in parts if not unicodedata.combining(char))


def _plainly(header: str) -> str:
    return re.sub(r"(?i)kilo-?(?=cycles)", "thousand ", header[:120])


@lru_cache(maxsize=8192)
def words_of(header: str) -> tuple[str, ...]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", _plainly(header).replace("(s)", "s"))
    return tuple(re.findall(r"[^\W_]+", folded(spaced)))


@lru_cache(maxsize=8192)
def _spellings(header: str) -> tuple[str, ...]:
    """The header's words as they are, and without its unit or a remark in brackets."""
    words = words_of(header)
    outside = words_of(re.sub(r"[(\[].*[)\]]", " ", header[:120])) or words
    kept = [
        word
        for word in outside
        if word not in units.UNIT_OF_WORD and not re.fullmatch(f"x?({_AMOUNT})", word)
    ]
    if kept[:1] == ["of"]:
        del kept[0]
    while kept and kept[-1] in ("in", "per", "utc", "local", "1", "hh", "mm", "ss"):
        kept.pop()
    # Nothing is left of "Hours", which names a time; but nor of "h" or "100", which do not.
    nameless = not kept and not any(len(word) > 1 and word in units.UNIT_OF_WORD for word in words)
    return (" ".join(words), " ".join(kept)) if words and not nameless else (" ".join(words) or "?",)


def _remark(header: str) -> str:
    return " ".join(re.findall(r"[(\[][^)\]]*[)\]]", header[:120]))


def fit_to(role: str, header: str) -> int:
    """WHOLLY if the header is a name of the role, PARTLY if a word in it suggests the role, else 0."""
    whole, part = _PATTERNS[role]
    spellings = _spellings(header)
    if spellings[-1] == "" and len(found := _units_in(header)) == 2 and set(found) & set(units.KILOMETRES):
        return WHOLLY if role == "exposure" else 0
    if spellings[-1] == "" and (role == "uptime" or (role == "length" and length_unit(header))):
        return PARTLY
    # "Frequency (Hz)" is no count and "Downtime (%)" no time: a remark that is not a unit casts doubt.
    remark = _remark(header)
    doubted = (
        role in _AMOUNTS
        and bool(remark)
        and (role == "count" or not (time_unit(remark) or remark.strip("()[] ") in ("-", "n", "m")))
    )
    if any(whole.fullmatch(spelling) for spelling in spellings):
        return PARTLY if doubted else WHOLLY
    if role == "cause":
        return WHOLLY * _is_cause("".join(words_of(header)), len(header) == 10)
    if role == "length" and _LENGTH_OF_PART.search(spellings[0]):
        return 0
    glued = _GLUED.fullmatch(spellings[0])
    return PARTLY if part.search(spellings[0]) or (glued and whole.fullmatch(_unglued(glued))) else 0


def _is_cause(letters: str, cut: bool) -> bool:
    """FAILURECATEGORY, FAIL_MECH, or a name that a shapefile has `cut` to ten letters."""
    match = re.fullmatch(rf"(?:failure|failed|{_FAILURE}|defect|damage|outage|root)(.+)", letters)
    start = match[1] if match and not (len(match[1]) < 3 - cut or match[1] in ("co", "com")) else "?"
    return any(word.startswith(start) for word in _SORTS.split())


def _unglued(glued: re.Match[str]) -> str:
    """BREAKDATE, or a name that a shapefile has cut to ten letters, as two words."""
    when = glued[2] or glued[3]
    return f"{glued[1] or glued[4]} {'year' if when[0] == 'y' else 'time' if when[0] == 't' else 'date'}"


@lru_cache(maxsize=8192)
def names_a_role(header: str) -> bool:
    return any(fit_to(role, header) == WHOLLY for role in ROLES)


def _units_in(header: str) -> list[str]:
    return [units.UNIT_OF_WORD[word] for word in words_of(header) if word in units.UNIT_OF_WORD]


def bare(header: str) -> str:
    """The header's words without its unit or a remark in brackets."""
    return _spellings(header)[-1]


def time_unit(header: str) -> str | None:
    """The unit of ages, durations or rates that a header names. Wear may be counted in km or cycles."""
    for unit, pattern in _CLOCKS.items():
        if re.search(pattern, header.lower()):
            return unit
    # A unit in brackets wins; otherwise the first does, as in "downtime hours this month".
    found = [*_units_in(_remark(header)), *_units_in(header)]
    usable = [u for u in found if u in units.SECONDS] or [u for u in found if u in ("cycle", "km", "mi")]
    return usable[0] if usable else None


def counts_minutes(header: str) -> bool:
    """Whether the header says that 1.30 is an hour and a half."""
    return re.search(r"\b(h+|hours?|std)[.,](m+|min|minutes?)\b", header.lower()) is not None


def multiple(header: str) -> float:
    """What a header says to multiply its numbers by: 1000 for "hours (thousands)", 0.01 for "per 100 km"."""
    text, factor = folded(_plainly(header)).replace("−", "-").replace("_", " "), 1.0
    for match in re.finditer(rf"(per |/ ?|[x×] ?)?(?<![\d.a-wyz])({_AMOUNT})(?![\d.]| ?%)", text):
        lead, amount = match[1] or "", match[2]
        bracketed = re.search(r"[(\[][^)\]]*$", text[: match.start()])
        # A bare number elsewhere is part of the name: "Life at 100 C".
        if not (lead or bracketed or amount in _MULTIPLES):
            continue
        per = lead.startswith(("per", "/"))
        digits = re.sub(r"[, ]", "", amount).replace("10^", "1e")
        size = _MULTIPLES.get(amount) or float(digits)
        factor *= 1 / size if per else size
    return factor


def scaled_unit(header: str) -> str | None:
    """The unit with its multiple if that is a word: results stay in "thousand hours" as the file has them."""
    unit, word = (
        time_unit(header),
        re.search(r"(?<!per )(thousand|million)", _plainly(header).lower().replace("_", " ")),
    )
    return f"{word[1]} {unit}" if unit and word else unit


def length_unit(header: str) -> str | None:
    return next((unit for unit in _units_in(header) if unit in units.KILOMETRES), None)


def is_inventory(names: Sequence[str]) -> bool:
    """Whether the headers describe assets, and name no moment but their installation and retirement."""
    rest = [name for name in names if not (fit_to("installed", name) or fit_to("retired", name))]
    described = {"material", "diameter"} & set(descriptions_among(rest)) or any(
        fit_to("length", name) for name in rest
    )
    timed = any(fit_to(role, name) for name in rest for role in ("date", "failed", "start", "failures"))
    return len(rest) < len(names) and bool(described) and not timed
