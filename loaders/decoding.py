"""Bytes to text, whatever the encoding and the line ends."""

import codecs
import re
from collections import Counter

from resilience_graph.loaders.errors import LoadError
from resilience_graph.loaders.terms import option
from resilience_graph.loaders.text import quoted

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WESTERN = frozenset("áàâãäåæçéèêëíîïñóôõöøœúùûüßÁÀÂÃÄÅÇÉÈÊÍÎÑÓÔÕÖØÚÜ°ºª’‘“”–—€´«»·²µ©®\xa0")
_MARKS_BETWEEN_CELLS = "¦§¬¤¶þ•".encode("cp1252")
_STRAY_BYTES = re.compile("[\udc80-\udcff]")
_CONTROL_CHARACTERS = re.compile("[\x01-\x08\x0e-\x19]")
_SAMPLE_BYTES = 100_000
_SHORT_BYTES = 2_000  # too few to tell a rare encoding by
_LATIN = ("cp1252", "cp1250", "cp1254", "cp1257", "cp1258", "iso8859-2", "mac-roman", "cp437", "cp850", "cp852")
_OTHER_ALPHABETS = ("cp1251", "koi8-r", "koi8-u", "cp866", "cp1253", "cp1255", "cp1256", "cp874")
_JAPANESE = "病院 医院 診療 変電 発電 浄水 水道 ポンプ ﾎﾟﾝﾌﾟ 消防 薬局 空港 基地局 名称 施設 緯度 経度 住所"
# A few ideographs are valid in several of these, but spell an inventory's words in only one.
_ASIAN = {
    "cp932": _JAPANESE,
    "gb18030": "医院 卫生 变电 电厂 电站 水厂 泵站 消防 药店 药房 机场 基站 名称 纬度 经度 地址",
    "cp950": "醫院 診所 衛生 變電 電廠 淨水 消防 藥局 機場 基地台 名稱 緯度 經度 地址",
    "cp949": "병원 의원 보건소 변전소 발전소 정수장 소방 약국 공항 기지국 명칭 이름 위도 경도 주소",
    "euc_jis_2004": _JAPANESE,
}
_WINDOWS_FORMS = {"shift_jis": "cp932", "big5": "cp950", "euc_kr": "cp949", "gb2312": "gb18030"}  # which hold more


def decode(data: bytes, encoding: str | None, notices: list[str]) -> str:
    """Return the text with `\\n` line ends. A guess at the encoding adds a notice."""
    encoding = encoding or _unicode_form(data)
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError:
        raise LoadError(
            f"{quoted(str(encoding))} is no known encoding. Try {option('encoding', 'cp1252')} or utf-8."
        ) from None
    except UnicodeError as error:
        if encoding:
            raise LoadError(f"it is not {encoding} text ({error}). Give the right {option('encoding')}.") from None
        text = _decode_legacy(data, notices)
    controls = sorted(Counter(_CONTROL_CHARACTERS.findall(text[:4096])).values())
    if sum(controls[:-1]) > 40:  # the commonest may be a separator
        raise LoadError("it is neither text nor a known format. Save it as CSV, Excel, GeoJSON or GeoPackage.")
    text = text.removeprefix("\ufeff").replace("\0", "").removesuffix("\x1a")
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    if "```" in text[:100] and text.rstrip().endswith("```"):
        text = text.rstrip().removesuffix("```")
        text = text[text.find("\n", text.find("```")) :]
    return text


def _unicode_form(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even_zeros, odd_zeros = data[:400:2].count(0), data[1:400:2].count(0)
    if max(even_zeros, odd_zeros) > len(data[:400]) / 4 > 4 * min(even_zeros, odd_zeros):
        return "utf-16-le" if odd_zeros > even_zeros else "utf-16-be"
    return "iso2022_jp" if b"\x1b$B" in data[:_SAMPLE_BYTES] and data.isascii() else None


def _decode_legacy(data: bytes, notices: list[str]) -> str:
    as_utf8 = data.decode("utf-8", "surrogateescape")
    strays = len(_STRAY_BYTES.findall(as_utf8))
    well_formed = len(as_utf8) - len(as_utf8.encode("ascii", "ignore")) - strays
    # Two bytes of an Asian encoding are often well-formed UTF-8 by chance, but seldom a Western letter.
    is_western = not re.search("[\u0180-\u1fff\u2130-\udc7f\udd00-\U0010ffff]", as_utf8)
    if well_formed >= strays * (1 if is_western else 5) and not re.search("[\udc80-\udcff]{2}", as_utf8):
        notices.append("The text mixes UTF-8 with Windows-1252; each part was read as such.")
        return _STRAY_BYTES.sub(lambda stray: bytes([ord(stray[0]) & 0xFF]).decode("cp1252", "replace"), as_utf8)
    encoding = guess_encoding(data)
    text = data.decode(encoding, "replace")
    example = re.search(r"\w{0,20}[^\x00-\x7f]\w{0,20}", text)
    shown = f", as in {quoted(example[0])}" if example else ""
    notices.append(
        f"The text is not UTF-8 and was read as {encoding}{shown}. If that is wrong, give {option('encoding')}."
    )
    return text


def guess_encoding(data: bytes) -> str:
    """Name the encoding of text that is not UTF-8. It is never a mainframe's, in which commas are other bytes."""
    cells = re.split(rb'[\r\n,;\t"]| {2,}', _without_separator(_from_first_accent(data)))
    phrases = b" ".join(cell for cell in cells if not cell.isascii())
    if asian := _by_asian_words(phrases):
        return asian
    western = phrases.decode("cp1252", "replace")
    # Detectors often take a few Western accents for something rarer, so the commonest case is tried first.
    if all(char.isascii() or char in _WESTERN for char in western) and not re.search(r"[^\x00-\x7f]{3}", western):
        return "cp1252"
    import chardet

    if len(phrases) > _SHORT_BYTES:
        found = chardet.detect(phrases, encoding_era=chardet.EncodingEra.ALL & ~chardet.EncodingEra.MAINFRAME)
    else:
        likely = _LATIN if is_latin(phrases) else (*_ASIAN, *_OTHER_ALPHABETS, *_LATIN)
        found = chardet.detect(phrases, include_encodings=likely)
    name = codecs.lookup(found["encoding"] or "cp1252").name
    return _WINDOWS_FORMS.get(name, name)


def _without_separator(data: bytes) -> bytes:
    """A mark such as ¦ between the cells of every line says nothing of the language."""
    lines = data.splitlines()[1:20]
    for mark in _MARKS_BETWEEN_CELLS:
        between = re.compile(rb"[ -~]%c[ -~]" % mark)
        if 2 * sum(bool(between.search(line)) for line in lines) > len(lines) and data.count(mark) > 2 * len(lines):
            return data.replace(bytes([mark]), b",")
    return data


def is_latin(data: bytes) -> bool:
    """Whether the bytes beyond ASCII are accents, which stand among plain letters."""
    accented = b"".join(word for word in re.findall(rb"[A-Za-z\x80-\xff]+", data) if not word.isascii())
    return 2 * len(accented.decode("ascii", "ignore")) > len(accented)


def _by_asian_words(phrases: bytes) -> str | None:
    def words_found(encoding: str) -> int:
        text = phrases.decode(encoding, "replace")
        is_valid = text.count("\ufffd") <= 1 + len(text) // 100  # a value may be cut in the middle of a character
        return is_valid * sum(word in text for word in _ASIAN[encoding].split())

    return max(_ASIAN, key=words_found) if any(map(words_found, _ASIAN)) else None


def _from_first_accent(data: bytes) -> bytes:
    first = re.search(rb"[\x80-\xff]", data)
    start = max(0, first.start() - 30) if first else 0
    return data[start : start + _SAMPLE_BYTES]
