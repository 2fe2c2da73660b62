"""What the titles and the values of a column of labels suggest. Prices have the last word."""

from __future__ import annotations

import re
from collections.abc import Iterable
from enum import IntEnum

VENUE = re.compile(
    r"(quote|trade)?(ex|exch|exchange|exg|venue|mic|mkt|market(cent(er|re))?|publisher|participant)"
    r"(id|code|name)?"
)
CONTRACT = re.compile(r".*(contract|expir|maturity|delivery).*|instrumentid|rawsymbol")
INSTRUMENT = re.compile(
    r"(instrument|instr?|symbol|sym|ticker|security|sec|product|asset|stock|pair|con)"
    r"(name|id|code|symbol|key|no)?|cusip|sedol|figi|isin|permno|ric"
)
TICKER = re.compile(
    r"(?!(MON|TUE|WED|THU|FRI|SAT|SUN|JAN|FEB|MAR|APR|MAY|JUN|JUL|AUG|SEP|OCT|NOV|DEC)\b)"
    r"(?![A-Z]+DAY$|[DQW]\d+$)[A-Z][A-Z\d./_-]{1,14}"
)
KIND = re.compile(r"(trade|row|msg|message|rec|record|event|tick|update)?(type|kind)|event|field")
# Columns that qualify a row, and the values that mark one as no ordinary trade.
QUOTE_FLAG = re.compile(r".*(cancel|cond|status|stale|indicative).*|mode")
TRADE_FLAG = re.compile(
    r"(is|tr|trade)?(corr(ect.*)?|bust.*|void.*|delet.*|amend.*|action|valid|qualifiers?)"
    r"(flag|code|ind|indicator|type|d|ed)?"
    r"|.*(cancel|cond(ition|itions|s|code)?$|status|auction|hidden|dark|suspicious).*"
    r"|.*(off(exch|book|market)|blocktrade|isblock).*"
)
UNUSUAL = re.compile(
    r"(cancel|cxl|correct|bust|void|delet|amend|erro|auction|hidden|dark|off.?(exch|book)).*"
    r"|trf|adf|finra.*|xoff|otc",
    re.IGNORECASE,
)
HARMLESS = re.compile(r"b|s|buy.*|sell.*|bid|ask|-?1|limit|market|maker|taker|n?c", re.IGNORECASE)


def names_a_series(title: str) -> bool:
    return bool(INSTRUMENT.fullmatch(title) or CONTRACT.fullmatch(title))


class Kind(IntEnum):
    """What a row is, in a table that has several kinds."""

    OTHER = 0
    TRADE = 1
    QUOTE = 2
    BID = 3
    ASK = 4


_KINDS = {
    word: kind
    for kind, words in {
        Kind.TRADE: "t trd trade last lastprice tradeprice fill exec execution print deal "
        "transaction sale match buy sell",
        Kind.QUOTE: "q qte quote bbo nbbo book bookticker bidask",
        Kind.BID: "b bid bestbid bidprice quotebid bidquote",
        Kind.ASK: "a ask offer ofr bestask bestoffer askprice quoteask askquote",
    }.items()
    for word in words.split()
}


def kind_of(value: str) -> Kind:
    word = re.sub(r"[\W_]", "", value.casefold())
    word = re.sub(r"(?<=...)(update|tick|report|event|msg|message|nb)$", "", word)
    return _KINDS.get(word) or _KINDS.get(word.removesuffix("s"), Kind.OTHER)


def tells_kinds(title: str, values: Iterable[str], expected: bool) -> bool:
    """Whether values tell trades from quotes. Mere letters do only where quotes are expected."""
    kinds = {value: kind_of(value) for value in values if value}
    found = set(kinds.values())
    letters = all(len(value) == 1 for value in kinds)  # which name US exchanges too
    doubtful = not expected or Kind.OTHER in found or VENUE.fullmatch(title)
    if letters and doubtful and not KIND.fullmatch(title):
        return False
    return Kind.TRADE in found and (Kind.QUOTE in found or found >= {Kind.BID, Kind.ASK})
