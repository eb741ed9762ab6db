"""What column headers mean. They are compared as labels, unless a pattern needs their punctuation."""

import re

from .._tables.labels import label
from .synonyms import SETTING_LABELS, same_setting


def _labels(words: str) -> frozenset[str]:
    return frozenset(words.split())


_PRODUCT = "sku|item|product|part|article|material|series|timeseries|unique|upc|ean|gtin|asin|stock(?=code)"
_PLACE = "store|location|warehouse|site|plant|depot|branch|shop|dc|region|channel|customer|dept|department"
_SUFFIX = "(id|code|no|nr|nbr|num|number|key)?"
PRODUCT_KEY = re.compile(f"({_PRODUCT}){_SUFFIX}|id|key|code|lineitemsku")
KEY = re.compile(f"{PRODUCT_KEY.pattern}|({_PLACE}){_SUFFIX}")
# Where a part of an item's stock may be, or may go.
PLACE = re.compile(
    f"(stock|target|destination|to)?(store|location|warehouse|site|plant|depot|branch|shop|dc|bin|lot|batch)({_SUFFIX}|name)"
)
DESCRIPTION = re.compile(f"({_PRODUCT})?(name|description|desc)|remarks?|comments?")
# These tell versions of one item's forecast apart, not items.
VERSION = re.compile("remarks?|comments?|notes?|version|cutoff|(forecast|run|snapshot)date|asof(date)?")
_UNITS = {
    "week": "(?<!bi)week(?!day)|wk|^[ck]w$|woche|semaine|semana",
    "quarter": "quarter|qtr|quartal|trimestre",
    "month": "month",
    "count": "^(t|step|horizon)$",
    "date": "date|datum|day|time|^ds$",
}
# Each group is preferred to the next where a table has, say, both a date and a month.
PERIODS = (
    re.compile("ds|date|timestamp|datetime|period"),
    re.compile("time|t|day|week|month|quarter|year|yearmonth|yearweek|weekstart|weekending|step|horizon"),
    re.compile("(fiscal|iso|calendar|year)?(week|wk|month|quarter|qtr)(no|nr|num|number)?"),
)
PERIOD_END = re.compile("(period|week|wk|month|quarter|year)end(ing|ed)?(date)?")
# These give way to the other means.
PREDICTIONS = _labels("pred predictions")
MEANS = PREDICTIONS | _labels(
    "mean yhat forecast pointforecast point prediction fcst demandmean meandemand mu average"
)
# These hold the forecast only if nothing else does.
QUANTITIES = _labels("demand value quantity qty units sales y sim")
ACTUALS = _labels("y actual actuals actualdemand")
CUTOFF = "cutoff"
# These may be the error of a fitted mean, which is far less than the spread of demand. So may `MEAN_INTERVAL`.
STANDARD_ERRORS = _labels("se meanse stderr standarderror sefit")
MEAN_INTERVAL = re.compile("meanci(lower|upper)")
SDS = STANDARD_ERRORS | _labels(
    "sd std stdev stddev sigma standarddeviation demandsd sddemand demandstd forecastsd"
)
# Numbers that are not a forecast, whatever else they are.
NOT_DEMAND = re.compile("price|cost|weight(?!ed)|stock|inventory|reorder")
# The level of each row's quantile, and what each row's interval covers.
LEVEL = re.compile("(quantile|percentile)s?(level)?")
COVERAGE = re.compile("(confidence|interval)level")
SAMPLE = re.compile(
    "(sample|path|samplepath|run|draw|scenario|simulation|rep|replicate|trajectory)(id|no|index)?"
)
ROW_NUMBER = re.compile(r"|index|unnamed\d+|indexlevel\d+")
_AMOUNT = "(qty|quantity|units)"
# In an order book: what is still to come, which is preferred to what was ordered less what has come.
OPEN_QUANTITY = re.compile(
    f"{_AMOUNT}?(open|outstanding|remaining|pending|onorder|intransit){_AMOUNT}?|{_AMOUNT}(due|balance)|(due|balance){_AMOUNT}"
)
ORDERED_QUANTITY = re.compile(f"(order|ordered|po)?{_AMOUNT}(ordered)?|ordered")
RECEIVED = re.compile(f"{_AMOUNT}?(received|rcvd|recd|delivered){_AMOUNT}?")
_EXPECTED = "expected|promised?|confirmed|planned|scheduled|estimated"
DUE = re.compile(
    f"(date|next|po)?(due|eta|arrives|requiredby|({_EXPECTED})?(arrival|delivery)|({_EXPECTED})(receipt)?)(date|on|at|day|week|month|period)?"
)
EXPIRES = re.compile("(expires|expiry|expiration|exp|bestbefore|useby|sellby|bbd)(date|on|at)?|dateofexpiry")
LOT_QUANTITY = re.compile(f"{_AMOUNT}?(onhand|instock|stock|remaining){_AMOUNT}?|(lot|batch){_AMOUNT}")
ABOUT_A_LOT = re.compile(
    "(lot|batch|serial|lotserial)(no|nr|number|id|code)?|(received|receipt|manufactur(ed|ing)|production|mfg)(date|on)"
)
DUE_PERIOD = re.compile("period")
STATUS = re.compile(".*status(code)?|(order|line|po)?state")
ORDER_DATE = re.compile("(order|ordered|po|document|creation|created)(date|on|at)|dateorder(ed)?")
# What cannot change the quantity or the day of an order line.
ABOUT_A_LINE = re.compile(
    f"{ORDER_DATE.pattern}|(unit|net|total|line|order|purchase)?(price|cost|value)|(sub|line)total|currency(code)?|packs"
)
# The stock units in one of a row's units, and those that a price is for.
UNITS = re.compile("units|(uom|unit)?conversionfactor|(qty|quantity)per(uom|unitofmeasure)")
PER = re.compile("(price)?per")
CURRENCY = re.compile("(price|cost)?currency(code)?|ccy")
# In sales.
INVOICE = re.compile(f"(invoice|receipt|transaction|ticket|salesorder|order|bill)({_SUFFIX}|ref|reference)")
CUSTOMER = re.compile(f"(customer|client)({_SUFFIX}|name)")
SOLD = re.compile(f"{_AMOUNT}(sold|invoiced|shipped)|(sold|sales?|invoiced|shipped|lineitem){_AMOUNT}")
SALE_DATE = re.compile("(invoice|sales?|posting|transaction|order|created|sold)(date|time|datetime|at|on)")
CANCELLED = re.compile("(is)?cancell?ed(at|on)?")
IN_STOCK = re.compile("instock")
LIKE = re.compile("like")
SOURCE = re.compile("source")
# What cannot change how much was sold, or when.
ABOUT_A_SALE = re.compile(
    ".*(price|cost|revenue|total|tax|vat|margin|profit|discount)(es|s)?(amount|rate|percent|pct|incl.*|excl.*)?|"
    "(net|gross|line|sales)(amount|value|sales)|amount|value|rate|currency(code)?|time|(due|ship|shipping|delivery|payment)date"
)
# In a list of events.
EVENT_START = re.compile("(start|from|begin)(date)?")
EVENT_END = re.compile("(end|to|until)(date)?")
EVENT_NAME = re.compile("(event|promotion|promo)(name)?|name")
UPLIFT = re.compile("uplift")
# In a price list.
MIN_QUANTITY = re.compile(
    f"(min|minimum|from|break)(order)?{_AMOUNT}|{_AMOUNT}(from|min|break)|from|break|moq"
)
PRICES = (
    re.compile("(unit|purchase)?cost|costper(unit|item)|(cost|purchase)price"),
    re.compile("(unit|net)?price(perunit|each)?"),
)
VALID_FROM = re.compile("(valid|effective)from|start(ing)?date")
VALID_TO = re.compile("(valid|effective)(to|upto|until)|end(ing)?date")
# In a list of suppliers.
SUPPLIER = re.compile(f"(supplier|vendor)({_SUFFIX}|name)")
ORDER_COST = re.compile(
    "(order|ordering|fixed|fixedorder|delivery|shipping|freight)(cost|fee|charge)(perorder)?|costperorder"
)
MIN_ORDER_VALUE = re.compile("mov|min(imum)?((order|purchase|po)(value|amount)|(order)?spend|value)")
FREE_ABOVE = re.compile(
    "free(delivery|shipping|freight|carriage)?(above|over|from|threshold)|carriagepaid(above|over|from)"
)
LEAST_ORDER = re.compile("min(imum)?(order)?|ordermin(imum)?")
_PLAIN = {CUTOFF} | MEANS | QUANTITIES | ACTUALS | SDS | SETTING_LABELS.keys()

_GAP = r"[-_ .]*"
_MODEL = r"(?:(?P<model>.*?)[-_ .]+)??"
_LEVEL = r"(?P<level>\d+(?:[.,]\d+)?)"
_SHARE = r"(?P<level>0[.,]\d+)"
_SIDE = r"(?P<side>lo|low|lower|hi|high|upper)(?:[-_ ]?bound)?"
# The ends of intervals and the quantiles, in lower case. The first pattern to match counts.
_SPREADS = tuple(
    map(
        re.compile,
        (
            rf"(?P<model>){_LEVEL} ?%?{_GAP}{_SIDE}",  # 80%_lower
            rf"(?P<model>.+)[_ ]{_SHARE}[_ ]{_SIDE}",  # sales 0.9 lower
            rf"{_MODEL}{_SIDE}(?:{_GAP}{_LEVEL} ?%?)?",  # ETS-lo-80, yhat_lower
            rf"{_MODEL}(?:p|q|ql|quantile|percentile)[-_ ]*{_LEVEL} ?%?",  # p10, sales_q0.100
            r"(?P<model>)(?P<level>0?[.,]\d+)",
            rf"(?P<model>){_LEVEL} ?(?P<percent>%)",
            rf"(?P<model>yhat\d+|origin-\d+) {_LEVEL}(?P<percent>%)",  # yhat1 5.0%
            rf"{_MODEL}(?P<level>median)",
            rf"(?P<model>.+)(?P<bare>[_ ]){_SHARE}",  # sales_0.05
        ),
    )
)
# An end that is a quantile by itself, as neuralforecast writes those that have no twin.
ONE_SIDED = re.compile(r".+-(lo|hi)-[\d.]+")
_PATHS = (
    re.compile(r"(?P<model>)(?:sample|path|draw|scenario|sim|simulation|run)[-_ .]*\d+"),
    re.compile(rf"{_MODEL}(?:sample|path|draw|boot)[-_ .]*\d+"),  # DeepAR-sample-0, pred_boot_0
    re.compile(r"(?P<model>.+)_s\d+"),  # sales_s0
)


def is_known(text: str) -> bool:
    """Whether a label is one that a header row would hold."""
    return text in _PLAIN or bool(
        same_setting(text) or any(pattern.fullmatch(text) for pattern in (KEY, SAMPLE, *PERIODS[:2]))
    )


def unit_of(text: str) -> str | None:
    """What the label of a column of periods says that they are."""
    return next((unit for unit, pattern in _UNITS.items() if re.search(pattern, text)), None)


def spread_of(header: str) -> dict[str, str | None] | None:
    """The `model` and the `level` of a quantile, and also the `side` of an interval's end."""
    found = next(filter(None, (pattern.fullmatch(header.casefold()) for pattern in _SPREADS)), None)
    return found.groupdict() if found else None


def path_of(header: str) -> re.Match[str] | None:
    """The match, with its `model`, if the header is that of one sample path."""
    return next(filter(None, (pattern.fullmatch(header.casefold()) for pattern in _PATHS)), None)


def is_measure(header: str) -> bool:
    return label(header) in MEANS | SDS or spread_of(header) is not None
