"""Guessing the code page of text that is not Unicode.

A table often has only a few words, too few for a statistical detector, so that comes last.
"""

import re

_CYRILLIC_WORD = re.compile("[А-ЯЁІЇЄ]?[а-яёіїє]+|[А-ЯЁІЇЄ]+")
# For each: its codes for the characters in everyday use, and words that tables are apt to hold.
_EAST_ASIAN = {
    "cp949": (range(0xB0A1, 0xC8FF), "날짜|일자|매출|수량"),
    "gb18030": (range(0xB0A1, 0xD7FA), "日期|时间|月份|年份|销量|销售|数量|金额"),
    "cp950": (range(0xA440, 0xC67F), "日期|時間|月份|年份|銷量|銷售|數量|金額"),
    "cp932": (range(0x815B, 0x9873), "日付|日時|年月|売上|数量|金額"),
}
_USUAL_SYLLABLES = (
    "가간강객거경계고공과관광구국금기남내년단대도동량력료리매명무문물미방번보부북분비사산상"
    "생서성세소수시신안액양업역연영온용우울원월유율이인일입자장재전점정제종주중지천체총출판"
    "평품학한합해현호화회"
)


def decodes(data: bytes, encoding: str) -> bool:
    """Whether every byte has a meaning in the encoding."""
    try:
        data.decode(encoding)
    except UnicodeDecodeError:
        return False
    return True


def find_code_page(data: bytes) -> str:
    """Western text has an accent here and there; other scripts have whole words of high bytes."""
    first = re.search(rb"[\x80-\xff]", data)
    start = data.rfind(b"\n", 0, first.start() if first else 0) + 1
    lines = [line for line in data[start : start + 2**16].splitlines() if not line.isascii()]
    sample = b"\n".join(lines[:200])
    asian = {page: sample.decode(page) for page in _EAST_ASIAN if decodes(sample, page)}
    for page, text in asian.items():
        if re.search(_EAST_ASIAN[page][1], text):
            return page

    runs = re.findall(rb"[\x80-\xff]+", sample)
    is_western = 3 * sum(len(run) for run in runs if len(run) > 2) < sum(map(len, runs))
    words = [run.decode("cp1251", "replace") for run in runs if len(run) > 2]
    cyrillic = sum(bool(_CYRILLIC_WORD.fullmatch(word)) for word in words) / max(len(words), 1)
    if cyrillic < 1 or is_western:
        for page, text in asian.items():
            if _is_everyday(text, page):
                return page
    if is_western:
        return "cp1252" if decodes(data, "cp1252") else "latin-1"
    if cyrillic >= 0.6:
        return "cp1251"
    from charset_normalizer import from_bytes

    likely = ["cp1251", "cp1252", "gb18030", "cp932", "cp949", "big5", "koi8_r", "cp866"]
    best = from_bytes(sample, cp_isolation=likely).best()
    return best.encoding if best else "latin-1"


def _is_everyday(text: str, page: str) -> bool:
    """Whether most of the characters are common ones that stand side by side, as in words."""
    words = set(re.findall(r"[^\0-\x7f\u3000-\u303f\uff00-\uff5e]+", text))  # not punctuation
    common = [
        len(word) > 1 and int.from_bytes(character.encode(page, "replace")) in _EAST_ASIAN[page][0]
        for word in words
        for character in word
    ]
    if page == "cp949":  # a little Chinese is often valid Korean too, so that needs more evidence
        syllables = "".join(words)
        is_usual = 2 * sum(each in _USUAL_SYLLABLES for each in syllables) >= len(syllables) > 1
        is_spaced = re.search("[가-힣]{2} [가-힣]{2}", text)  # as Chinese is not
        return all(common) and bool(is_usual or is_spaced or len(common) >= 8)
    return sum(common) >= 0.8 * len(common) > 0
