"""From bytes in any encoding to UTF-8."""

import codecs
import re
from collections.abc import Sequence

from relfit.estimates import Note
from relfit.ingest.errors import ReadingError
from relfit.support.words import squeezed

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# A code page is plausible if every letter it gives belongs to one language. On a few short words this
# tells cp1250 from cp1252 better than charset-normalizer's statistics, which remain the fallback.
_ALPHABETS = {
    "cp1252": ("äöüß", "àâçéèêëîïôùûüœ", "áéíóúüñ¿¡", "ãõáâàçéêíóôú", "àèéìòù", "åäöé", "æøåé"),
    "cp1250": ("ąćęłńóśźż", "áčďéěíňóřšťúůýž", "áäčďéíĺľňóôŕšťúýž", "áéíóöőúüű", "čćđšž", "ăâîşţ"),
}
_SIGNS = set("–—‘’“”„…°µ€£§×±²·\u00a0")
_PAGES = (
    "cp1252",
    "cp1250",
    "cp1251",
    "iso8859-2",
    "cp1254",
    "cp1257",
    "cp1253",
    "cp852",
    "cp850",
    "mac-roman",
)
_WIDE_PAGES = ("cp932", "gb18030", "cp949", "big5")


def to_utf8(
    content: bytes, name: str, encoding: str | None, typed: Sequence[str]
) -> tuple[bytes, list[Note]]:
    """The content as UTF-8 without a byte-order mark. `typed` are words that the user expects in it."""
    marked = next((codec for mark, codec in _MARKS if content.startswith(mark)), None)
    known = marked or encoding or _unmarked_utf16(content)
    if not known and content.isascii():
        text_bytes, notes = content, list[Note]()
    else:
        text, notes = _decode(content, name, known, typed)
        text_bytes = text.lstrip("\ufeff").encode("utf-8", "replace")
    text_bytes = text_bytes.rstrip(b"\0\x1a")
    if b"\0" in text_bytes:
        raise ReadingError(
            "format-unknown",
            f"{name} is neither text nor a workbook that relfit knows.",
            "Save it as CSV or xlsx.",
        )
    return text_bytes, notes


def _unmarked_utf16(content: bytes) -> str | None:
    even, odd = content[0:2000:2], content[1:2000:2]
    if odd.count(0) > 0.4 * len(odd) and even.count(0) < 0.1 * len(even):
        return "utf-16-le"
    return "utf-16-be" if even.count(0) > 0.4 * len(even) and odd.count(0) < 0.1 * len(odd) else None


def _decode(content: bytes, name: str, known: str | None, typed: Sequence[str]) -> tuple[str, list[Note]]:
    try:
        return content.decode(known or "utf-8"), []
    except UnicodeError as error:
        if known:
            raise ReadingError(
                "encoding-wrong",
                f"{name} is not valid {known} (at byte {getattr(error, 'start', 0):,}).",
                "Give the right {option}, or save the file again as UTF-8.",
                option="encoding",
            ) from None
    lenient = content.decode(errors="replace")
    broken = lenient.count("\ufffd")
    if len(lenient) - len(lenient.encode("ascii", "ignore")) >= 4 * broken:
        line = lenient.count("\n", 0, lenient.index("\ufffd")) + 1
        text = (
            f"{name} is UTF-8 with damaged characters, first in line {line:,}. A name with one is a name of "
            "its own."
        )
        return lenient, [Note("encoding-assumed", text)]
    sample = b"\n".join([line[:2000] for line in content.splitlines() if not line.isascii()][:2000])
    readings = {
        page: text
        for page in (*_PAGES, *_WIDE_PAGES)
        if "\ufffd" not in (text := sample.decode(page, "replace"))
    }
    words = [squeezed(word) for word in typed if not word.isascii()]
    hits = {page: sum(word in squeezed(text) for word in words) for page, text in readings.items()}
    pages = [page for page in readings if hits[page] == max(hits.values())]
    page = _likeliest(sample, {page: readings[page] for page in pages})
    if hits.get(page):
        return content.decode(page, "replace"), []
    text = f"{name} is not UTF-8 and was read as {page}. If names look wrong, give ⟦encoding⟧."
    return content.decode(page, "replace"), [Note("encoding-assumed", text)]


def _likeliest(sample: bytes, readings: dict[str, str]) -> str:
    for page, alphabets in _ALPHABETS.items():
        if page in readings:
            text = readings[page].lower()
            letters = {char for char in text if not char.isascii()} - _SIGNS
            # cp1252 shows Polish Ł as £ and ś as œ, in places where those two never stand.
            misplaced = re.search(r"£[^\W\d]|œ(?![ui])", text)
            if not misplaced and any(letters <= set(alphabet) for alphabet in alphabets):
                return page

    western = [char for char in readings.get("cp1252", "") if not char.isascii() and char not in _SIGNS]
    # Accents are scattered among plain letters, while other scripts come in runs.
    if western and all(map(str.isalpha, western)) and not re.search(rb"[\x80-\xff]{4}", sample):
        return "cp1252"

    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=list(readings)).best() if readings else None
    return codecs.lookup(best.encoding).name if best else next(iter(readings), "latin-1")
