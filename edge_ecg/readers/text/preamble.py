"""What the lines above the samples say: rate, unit and column names.

These lines may hold a person's name and birth date, so none of them is ever passed on whole.
"""

import json
import re
from collections.abc import Sequence

from edge_ecg.readers import names
from edge_ecg.readers.text.cells import Dialect, kind_of, trimmed

_NUMBER = r"(?<![\d.])(\d{1,6}(?:[.,]\d+)?(?:e[-+]?\d\d?)?)"
_RATE_KEY = (
    r"(?:sampl\w*[ _-]?(?:rate|freq\w*)|(?<![a-z])(?:fs|sr|sfreq|srate)(?![a-z])|abtast\w+|"
    r"messrate|chantillonnage|muestreo|campionamento|amostragem|"
    r"дискретизации|采样率|取樣率|サンプルレート)"
)
# "512,414 Hertz", after a spreadsheet took its decimal comma for a separator.
_SPLIT_RATE = re.compile(r'(?<![\d.])(\d{3})[",;\t][",;\t ]*(\d{1,4}\s*[^\W\d])')
_NOT_THE_RATE = re.compile(r"filt|pass|notch|mains|band|cut.?off|power ?line|\b[hl]pf?\b|acc|gyro")
_PERSONAL = re.compile(
    r"\b(names?|nom|nombre|nome|naam|navn|namn|nimi|patient\w*|pa[cz]iente|subject|birth\w*|dob|"
    r"geburt\w*|naissance|nacimiento|имя|фио)\b|姓名|名前|氏名|이름"
)
_PLAIN_UNIT = re.compile(r"|no units|adu|counts?|raw|lsb|a u|au|bpm|ticks|mmhg|.*hh mm.*")


def _number(text: str) -> float:
    thousands = re.fullmatch(r"[1-9]\d?[.,]\d{3}", text)
    return float(re.sub("[.,]", "", text) if thousands else text.replace(",", "."))


def stated_rate(lines: Sequence[str]) -> float | None:
    """The sampling rate, if the lines give exactly one."""
    keyed, bare, by_interval, watch = set(), set(), set(), set()
    for line in (text[:4000].casefold().replace("\u066b", ".") for text in lines):
        line = _SPLIT_RATE.sub(r"\1.\2", line)
        if key := re.search(rf"{_RATE_KEY}[^\d]{{0,14}}?{_NUMBER}\s*(khz)?", line):
            if not _NOT_THE_RATE.search(line[max(key.start() - 16, 0) : key.start()]):
                kilo = key[2] or "khz" in key[0]
                keyed.add(1000 * float(key[1].replace(",", ".")) if kilo else _number(key[1]))
        elif not _NOT_THE_RATE.search(line):
            for found in re.finditer(rf"{_NUMBER}[\s,;\"]*(k?)(?:{names.HERTZ.pattern})", line):
                kilo = found[2]
                bare.add(1000 * float(found[1].replace(",", ".")) if kilo else _number(found[1]))
        step = re.search(rf"(?:^\W*(?:sampl\w+ )?(?:interval|period)\W+){_NUMBER}\s*(\w+)", line)
        step = step or re.search(rf"{_NUMBER}\s*(\w+)/sample", line)
        if step and (
            seconds := float(step[1].replace(",", ".")) * (names.seconds_in(step[2]) or 0)
        ):
            by_interval.add(1 / seconds)
        # Apple Watch, in a language whose word for hertz is not known here.
        if hertz := re.fullmatch(r'\D+[,;]"?\D{0,12}(5\d\d(?:[.,]\d+)?)\s*\D+', line):
            watch.add(_number(hertz[1]))
    if not any(re.search(r"Watch\d", line) for line in lines):
        watch = set()
    rates = keyed or {rate for rate in bare if rate not in (50, 60)} or by_interval or watch
    return rates.pop() if len(rates) == 1 and min(rates) > 0 else None


def stated_unit(lines: Sequence[str]) -> str:
    """The unit of all signals, if the lines name exactly one voltage."""
    if any("OpenBCI" in line for line in lines):
        return "uV"
    last_words = (re.split(r"[,;:=\t(\[]| in ", line.strip(" ,;\t\"')]"))[-1] for line in lines)
    units = {names.millivolts_in(word[:20]): word.strip(' "') for word in last_words}
    units.pop(None, None)
    return next(iter(units.values())) if len(units) == 1 else ""


def stated_lead(lines: Sequence[str]) -> str:
    """The label for a file's only column. A title may be a name, so just known words are kept."""
    for line in reversed(lines):
        cells = trimmed(Dialect(",").split(line[:200].lstrip("#%/ ")))
        heading = len(cells) == 1 and line is lines[-1] and not re.search(r"[:=]|\d\d", line)
        if heading and names.is_other_signal(cells[0]):
            return " ".join(filter(names.is_other_signal, names.words(cells[0]).split())) or (
                "heart rate" if names.is_heart_rate(cells[0]) else ""
            )
        known = cells and all(map(_is_signal_word, names.words(cells[-1]).split() or ["?"]))
        if known and (names.ecg_rank(cells[-1]) or (len(cells) == 1 and line is lines[-1])):
            return cells[-1]
    return ""


def _is_signal_word(word: str) -> bool:
    generic = r"time|lead|raw|val(ue)?|signal|data|adc|amplitude|voltage|counts?|(ch|channel|a)?\d?"
    return bool(names.ecg_rank(word) or names.millivolts_in(word) or re.fullmatch(generic, word))


def headings(lines: Sequence[str], dialect: Dialect, width: int) -> tuple[list[str], list[str]]:
    """The names and the units of `width` columns; either may be empty, or one short, or longer."""
    if described := _opensignals_columns(lines):
        return described, []
    rows = []
    for line in reversed(lines[-8:]):
        cells = _heading_cells(line, dialect, width)
        if len(cells) < width and not all(
            map(_is_signal_word, names.words(" ".join(cells)).split())
        ):
            cells = cells if len(cells) > 1 and (dialect.separator != " " or width > 3) else []
        if cells and not (_PERSONAL.search(names.words(cells[0])) and not _telling(cells[1:])):
            rows.append(cells)
        elif rows or not line.lstrip().startswith(("#", "%", "-", "=")):
            break
    units = next((row for row in rows[:2] if _are_units(row)), [])
    named = [row for row in rows[:4] if row is not units]
    return max(named, key=lambda row: (_telling(row), len(set(row))), default=[]), units


def _telling(row: list[str]) -> bool:
    return any(names.ecg_rank(cell) or names.is_time(cell) for cell in row[:600])


def _heading_cells(line: str, dialect: Dialect, width: int) -> list[str]:
    line = line.lstrip("#%/ ")
    if len(line) > 100_000 or re.match(r'"?sep=', line):
        return []
    ways = [Dialect(mark, dialect.quotes).split(line) for mark in (dialect.separator, *",;\t")]
    if dialect.separator == " ":  # names may hold blanks themselves
        ways.insert(1, re.split(r"\s{2,}|\t", line.strip()))
        ways.insert(2, re.split(r"\s+(?![(\[])", line.strip()))
    ways = [trimmed(cells) for cells in ways]
    fitting = [cells for cells in ways if len(cells) == width]
    if not fitting and dialect.separator != " ":
        # Columns at the end may be empty in most rows, and a first one may have no name.
        fitting = [cells for cells in ways[:1] if len(cells) >= max(width - 1, 2)]
    fitting = fitting or [cells for cells in ways if len(cells) == width - 1 and _telling(cells)]
    cells = fitting[0] if fitting else []
    if any(kind_of(cell) == "c" for cell in cells) or not re.search(r"[^\W\d]", "".join(cells)):
        return []
    return [cell + "]" * (cell.count("[") > cell.count("]")) for cell in cells]


def _are_units(row: list[str]) -> bool:
    measures = [bool(names.millivolts_in(cell) or names.seconds_in(cell)) for cell in row]
    plain = [bool(_PLAIN_UNIT.fullmatch(names.words(cell))) for cell in row]
    known = sum(measure or other for measure, other in zip(measures, plain, strict=True))
    return known > len(row) / 2 or (sum(measures) >= 2 and not any(map(names.ecg_rank, row)))


def _opensignals_columns(lines: Sequence[str]) -> list[str]:
    """BITalino and biosignalsplux describe their columns and sensors in a line of JSON."""
    for line in lines:
        if '"column"' not in line:
            continue
        try:
            devices = list(json.loads(line[line.index("{") : line.rindex("}") + 1]).values())
            columns = []
            for device in sorted(devices, key=lambda device: device.get("position", 0)):
                sensors = [str(sensor) for sensor in device.get("sensor", [])]
                sensors = [""] * (len(device["column"]) - len(sensors)) + sensors
                columns += [
                    f"{column} ({sensor})" if sensor else str(column)
                    for column, sensor in zip(device["column"], sensors, strict=False)
                ]
        except (ValueError, TypeError, KeyError, AttributeError, RecursionError):
            continue
        return columns
    return []
