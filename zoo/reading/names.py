"""What a column's name suggests that it holds."""

import re
from collections.abc import Sequence
from functools import lru_cache

from zoo.reading.context import Context
from zoo.support.errors import listing

_DATE = (
    "date datetime timestamp datum fecha дата 日期 日付 年月日 날짜 일자 zeitstempel epoch unix "
    "unixtime yyyymmdd yyyymm"
)
_TIME = "time zeit uhrzeit hora heure ora tijd время 时间 時間 ts dt utc"
_STEP = "ds t step timestep period time_idx time_index time_step nth_day nth_week nth_month"
_PARTS = {
    "year": "year yr yyyy yy jahr année annee año ano anno jaar год 年",
    "quarter": "quarter qtr quartal trimestre квартал",
    "month": "month mon mo mnth mm monat mois mes mês mese maand месяц 月",
    "week": "week wk kw woche semaine semana неделя",
    "day": "day dy dd tag jour día dia giorno dag день 日",
    "day_of_year": "doy dayofyear day_of_year yday",
    "hour": "hour hr hh he hour_ending hour_beginning hour_of_day stunde hora heure час 时",
    "minute": "minute mn mi min минута",
    "second": "second sec ss",
}
_PART_OF = {word: part for part, words in _PARTS.items() for word in words.split()}
_SERIES = "unique_id series_id item_id series ts_id ticker symbol"
_ID = "id key code name store item sku product station stn sensor device site country region city"
_CODE = "id uuid guid code zip zipcode postcode plz sku ean upc gtin isbn"
_CLASSIFICATION = "mcc naics sic nace fips iban bic swift cusip isin vin инн кпп оквэд окпо бик"
_CODE_FIRST = "code código codigo codice код kod"  # as in "code postal"
_FLAG = (
    "is has flag holiday holidays promo promotion open closed event weekend workday workingday "
    "dummy feiertag ferien aktion férié festivo праздник выходной акция 节假日"
)
_PARTY = "customer client phone shop branch outlet cashier kunde filiale artikel клиент магазин"
_NUMBER = "no nr num nbr number nummer numero número numéro ref reference № номер"
_EVENT = re.compile(
    r"(sales? |purchase )?(order|invoice|receipt|transaction|trans|txn|ticket|booking|bill|payment"
    r"|purchase|document|event|bestell(ung)?|auftrags?|rechnungs?|beleg|commande|facture|pedido"
    r"|factura|ordine|fattura|заказа?|чека?|сч[её]та?|订单号?|订单编号)"
)
_AMOUNT = (
    "sales sale sold amount amt quantity qty units revenue total subtotal turnover spend paid "
    "net gross profit cost hours eur usd gbp netto brutto "
    "umsatz menge betrag anzahl montant quantité ventes ventas importe cantidad importo quantità "
    "сумма количество выручка продажи 金额 数量 销量 销售额"
)
_RATE = (
    "price unitprice rate percent pct discount margin preis einzelpreis stückpreis rabatt prix "
    "precio prezzo цена 单价"
)
_SHARE = "percent percentage pct share utilization utilisation occupancy prozent anteil доля"
_EITHER = "margin discount rabatt"  # a share, or a sum of money
_BALANCE = "balance saldo solde kontostand bestand остаток баланс 余额"
_READING = (
    "temp temperature temperatur température temperatura tmin tmax tavg celsius fahrenheit "
    "dewpoint humidity pressure speed velocity voltage concentration ratio index close cpu "
    "utilization utilisation latency температура 气温 気温 温度"
)
_VALUE = "y value values obs target count demand wert valeur valor значение"
_QUALITY = "qc qa qf qn"
_CALENDAR = "weekday dow dayofweek wday weekend isoweek wochentag fy trend serial"
_COUNTER = "no nr n index idx row rownames record id instant unnamed_0 column_1 №"


def distinct_names(names: Sequence[str], context: Context) -> list[str]:
    """Trimmed names, with an empty one called by its place and a repeated one numbered."""
    trimmed = [" ".join(name.split()) or f"column_{i + 1}" for i, name in enumerate(names)]
    taken, distinct, renamed = set(trimmed), {}, []
    for name in trimmed:
        new, copy = name, 1
        while new in distinct or (copy > 1 and new in taken):
            copy += 1
            new = f"{name}_{copy}"
        distinct[new] = name
        renamed += [new] * (new != name)
    if renamed:
        context.note(f"Columns with the same name were numbered: {listing(renamed)}.")
    # Names are matched to the user's without regard to case, as exports are apt to change it.
    given = {*(context.named or ()), *(context.options.where or ())}
    wanted = {name.casefold(): name for name in given if name not in distinct}
    return [name if name in given else wanted.pop(name.casefold(), name) for name in distinct]


def says_date(name: str) -> bool:
    """Whether the name speaks of a date or a time, as 'OrderDate' and 'time (UTC)' do."""
    return not set(_words(name)).isdisjoint(f"{_DATE} {_TIME}".split())


def says_clock(name: str) -> bool:
    """Whether the name is that of a time of day, as 'Time (UTC)' is and 'lap time' is not."""
    return set(_words(name)) <= {*_TIME.split(), "hour", "local", "gmt", "of", "day"}


def says_step(name: str) -> bool:
    """Whether the name is one for a count of steps."""
    return _key(name) in _STEP.split()


def says_time(name: str) -> bool:
    """Whether the name is one that a time column might have."""
    return says_date(name) or says_step(name) or calendar_part(name) is not None


def calendar_part(name: str) -> str | None:
    """'year', 'month' and so on, if the name is that of one part of a date."""
    return _PART_OF.get(_key(name))


def says_series(name: str) -> bool:
    """Whether the name leaves no doubt that the column names the series."""
    return _key(name) in _SERIES.split()


def says_id(name: str) -> bool:
    """Whether the name is one that an id column might have."""
    return says_series(name) or not set(_words(name)[-1:]).isdisjoint(_ID.split())


def says_key(name: str) -> bool:
    """Whether the name is one for what a series is of, as 'store' and 'customer' are."""
    return says_id(name) or says_party(name)


def says_row_number(name: str) -> bool:
    """Whether the name is one that a column of row numbers might have."""
    return name == "#" or _key(name) in _COUNTER.split()


def says_calendar(name: str) -> bool:
    """Whether the name speaks of the time in any way, as 'fiscal_week' and 'unix_time' do."""
    words = _words(name)
    return says_time(name) or any(w in _CALENDAR.split() or calendar_part(w) for w in words)


def says_code(name: str) -> bool:
    """Whether the name leaves no doubt of an identifier: 'Customer ID', but not Idaho's 'ID'."""
    words = _words(name)
    return bool(words) and words[-1] in _CODE.split() and words != ("id",)


def says_classification(name: str) -> bool:
    """Whether the name is that of a standard code, such as 'MCC', or begins with such a word."""
    words = _words(name)
    is_standard = not set(words[-1:]).isdisjoint(_CLASSIFICATION.split())
    return is_standard or not set(words[:1]).isdisjoint(_CODE_FIRST.split())


def says_flag(name: str) -> bool:
    """Whether the name is one for a yes or no, as 'IsHoliday' is."""
    return not set(_words(name)).isdisjoint(_FLAG.split())


def says_number(name: str) -> bool:
    """Whether the name is like 'Store No', which may also be a count, as 'Visitor No' is."""
    return name.endswith("#") or any(
        word in _NUMBER.split() or word.endswith(("nummer", "nr")) for word in _words(name)[-1:]
    )


def says_party(name: str) -> bool:
    """Whether the name is one for who took part in an event, as 'Customer' is."""
    return _key(name) in _PARTY.split()


def says_event(name: str) -> bool:
    """Whether the name is one for the number of an order, an invoice or the like."""
    marks = [*_NUMBER.split(), "id", "key", "code", "de", "n"]
    stem = " ".join(word for word in _words(name) if word not in marks)
    return bool(_EVENT.fullmatch(re.sub("(nummer|number|nr|no|id)$", "", stem)))


def says_amount(name: str) -> bool:
    """Whether the name is that of something to add up, such as sales."""
    return not set(_words(name)).isdisjoint(_AMOUNT.split()) and not says_rate(name)


def says_rate(name: str) -> bool:
    """Whether the name is that of a price or a share, of which a sum means nothing."""
    words = set(_words(name))
    is_total = not words.isdisjoint(("total", "amount", "line", "extended", "sales", "revenue"))
    return "%" in name or (not words.isdisjoint(_RATE.split()) and not is_total)


def says_share(name: str) -> bool:
    """Whether the name is that of a part of a whole."""
    return "%" in name or not set(_words(name)).isdisjoint(_SHARE.split())


def says_balance(name: str) -> bool:
    """Whether the name is that of what is left after each event, of which a sum means nothing."""
    return not set(_words(name)).isdisjoint(_BALANCE.split())


def says_reading(name: str) -> bool:
    """Whether the name is that of an instrument's reading, such as a temperature."""
    is_named = not set(_words(name)).isdisjoint(_READING.split()) and not says_amount(name)
    return is_named or "°" in name or "℃" in name


def says_level(name: str) -> bool:
    """Whether the name is that of something which has no total, and is not 0 when unrecorded."""
    return says_reading(name) or says_rate(name) or says_balance(name)


def surely_level(name: str) -> bool:
    """Whether the name's last real word says so: 'wind speed (km/h)', but not 'speed tickets'."""
    levels = f"{_READING} {_RATE} {_BALANCE}".split()
    words = _words(re.sub(r"[(\[].*", "", name))
    heads = [x for x in words if x in levels or (x.isalpha() and len(x) > 3 and x != "mean")]
    is_headed = bool(heads) and heads[-1] in levels and heads[-1] not in _EITHER.split()
    return says_level(name) and (is_headed or not set(name).isdisjoint("%°℃"))


def says_value(name: str) -> bool:
    """Whether the name is that of anything measured."""
    return not set(_words(name)).isdisjoint(_VALUE.split()) or says_amount(name) or says_level(name)


def says_quality(name: str) -> bool:
    """Whether the name is that of a code for a value's quality, as 'QC' and 'QN_3' are."""
    words = _words(name)
    return words == ("quality",) or not set(words).isdisjoint(_QUALITY.split())


@lru_cache(maxsize=2**16)  # each name of a wide table is asked about many times
def _words(name: str) -> tuple[str, ...]:
    return tuple(re.findall(r"[^\W_]+|№", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold()))


def _key(name: str) -> str:
    return "_".join(_words(name))
