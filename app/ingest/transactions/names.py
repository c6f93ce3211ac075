"""What a column's name says about its part in a table of events."""

import re
from functools import lru_cache
from typing import Literal

from app.ingest.notation.time_forms import folded

NumberRole = Literal["code", "balance", "extra", "debit", "credit", "price", "quantity", "amount", "value"]


def _any_of(words: str) -> re.Pattern[str]:
    """Match any of these patterns as whole words. An underscore stands for a space within one."""
    return re.compile(rf"\b(?:{'|'.join(words.split()).replace('_', ' ')})\b")


_SALE = "order|invoice|transaction|txn|trans|receipt|payment|charge|booking|sale|purchase|bill|donation"
_SALE += "|bestell(?:ung)?|rechnungs?|auftrags?|beleg|commande|facture|pedido|factura|ordine"
_SALE += "|transaktions?|zahlungs?|quittungs?|transaccion|transazione|fattura|transacao|fatura|encomenda"
_SALE += "|transactie|factuur|bestelling"
_CASE = "ticket|case|issue|incident|complaint"
# A log of these may as well be one of measurements, such as each request's latency.
_HAPPENING = "request|call|event|visit"
_NUMBER = "id|no|nr|num|number|nbr|key|ref|reference|code|nummer|numero|codigo|codice|referentie|n"
_RECORD_KEY = re.compile(
    rf"\b(?:{_SALE}|{_CASE}|{_HAPPENING}) ?(?:{_NUMBER})$"
    rf"|^(?:{_NUMBER}) (?:(?:d[aeiou]|del|della|de la) )?(?:{_SALE}|{_CASE})$"
)
_RECORD = re.compile(rf"{_SALE}|{_CASE}")
_CASE_WORD = re.compile(rf"\b(?:{_CASE})")
_HAPPENING_WORD = re.compile(rf"\b(?:{_HAPPENING})")
_SURE_CODE = r"(?:id|key|code|nbr)$ zip\w* post_?code postal plz \w*phone tel telefon fax iban sku ean upc"
_SURE_CODE += r" barcode last_?4 lat latitude lon lng longitude"
_SALES = "sales revenue turnover umsatz erlose? ventes chiffre_d_affaires ventas ingresos vendite ricavi"
_SALES += " fatturato omzet vendas receita faturamento"
_AMOUNT = "amount betrag montant importe importo bedrag montante"
_TOTAL = "total summe gesamt totale totaal"
_MONEY = rf"{_SALES} {_AMOUNT} sale amt spend spent money expenses? kwota belopp"
_PRICE = "price|preis|prix|precio|prezzo|prijs|preco"
_LINE_PRICE = rf"(?:total|extended|gesamt|positions|totaal)_(?:{_PRICE}) (?:{_PRICE})_totale?"
_TAX = "tax(?:es)?|vat|gst|mw\\s?st|ust|steuern?|tva|iva|btw|impuestos?|impost[aeo]s?|belasting"
_DISCOUNT = "discounts? rabatte? skonto nachlass remises? descuentos? scont[oi] korting descontos?"
_REFUND = r"refund\w* \w*erstattung\w* rembours\w* reembols\w* rimbors\w* terugbeta\w*"

# German and Dutch join their words, and the last part says what a thing is: Nettobetrag is a Betrag.
_LAST_PART = re.compile(
    r"(?<=[a-z]{2})(?=(?:betrag|preis|summe|umsatz|erlose?|wert|menge|anzahl|kosten|gebuhr(?:en)?|steuer"
    r"|rabatt|saldo|guthaben|gewicht|bedrag|prijs|totaal|omzet|waarde|aantal|korting)\b)"
)
# "Total incl. VAT" is a total, and no tax.
_WITH_OR_WITHOUT_TAX = re.compile(
    r"\b(?:in[ck]l?\w*|ex[ck]?l?|excluding|before|after|pre|with|without|ohne|mit|vor|hors|avec|sin|con|senza"
    rf"|sem|com|zonder|met) (?:{_TAX})\b|\b(?:{_TAX}) (?:in|ex|es)clu\w+"
)

# The first that matches holds, so that "Tax amount" is an extra and "Total units" a quantity.
_NUMBER_ROLES: dict[NumberRole, re.Pattern[str]] = {
    "code": _any_of(
        rf"{_SURE_CODE} (?:{_NUMBER})$ \w+number mobile pan year month day week hour age rep person "
        r"(?:account|card|customer|order|invoice|transaction|receipt|ticket)$"
    ),
    "balance": _any_of(r"balance bal saldo solde kontostand guthaben cumulative running"),
    "extra": _any_of(
        rf"{_TAX} {_DISCOUNT} {_REFUND} shipping freight fees? tips? profit margin cogs rate percent pct "
        r"outstanding commission weight rating score average avg (?:umsatz|mehrwert|vor)steuer "
        r"gebuhr(?:en)? gebuehr(?:en)? versand fracht porto trinkgeld provisions? gewinn marge gewicht "
        r"frais pourboire comision envio propina margen commission[ei] spedizione margine verzend fooi winst "
        r"taxas? tarifa comissao frete lucro"
    ),
    "debit": _any_of(r"debits? withdrawals? (?:paid|money)_out outflow soll"),
    "credit": _any_of(r"credits? deposits? (?:paid|money)_in inflow haben"),
    "price": _any_of(
        rf"(?:unit)?(?:{_PRICE})(?:each)? unit_(?:cost|amount) per_unit stuck_kosten unitaire unitario"
    ),
    "quantity": _any_of(
        r"quantity\w* qty units items pieces sold menge anzahl stuck(?:zahl)? quantite qte cantidad unidades "
        r"quantita qta aantal hoeveelheid quantidade qtde?"
    ),
    "amount": _any_of(
        rf"{_MONEY} {_TOTAL} (?:line|sub)total gross net paid payment charge extended ^cost$ "
        r"brutto netto brut bruto neto lordo imponibile valor_liquido "
        r"(?:order|transaction|invoice|line)_value (?:waren|auftrags|bestell|rechnungs|positions)_wert"
    ),
    "value": _any_of(r"value cost valor wert demand valeur valore waarde kosten cout coste costo custo"),
}
# These make an amount or a price other than that of the sale: what it cost, or how far it is settled.
_QUALIFIERS = _any_of(
    r"costs? purchase_price buy(?:ing)? list msrp rrp compare original budget\w* target forecast "
    r"due open unpaid owed owing overdue remaining paid received tender(?:ed)? change returns? returned "
    r"ek einkaufs? einstands? kosten listen? uvp plan offen\w* fallig\w* faellig\w* rest "
    r"(?:be|ge)zahlt\w* gegeben\w* erhalten\w* "
    r"couts? achats? revient (?:montant|total|solde)_du$ restant reste impaye paye regle recu rendu "
    r"costes? costos? compras? pendiente adeudado vencido pagado recibido entregado "
    r"costi acquist[oi] listino dovuto residuo aperto scaduto pagato ricevuto "
    r"kost inkoop openstaand\w* verschuldigd\w* betaald\w* ontvangen "
    r"custos? devido aberto pendente pago recebido troco"
)
_BEST_AMOUNTS = (
    _any_of(_SALES),
    _any_of(rf"^(?:{'|'.join(_AMOUNT.split())})$ total_amount gesamt_betrag"),
    _any_of(_AMOUNT),
    _any_of(_TOTAL),
)
_LINE_PRICES = _any_of(_LINE_PRICE)
_DISCOUNTS = _any_of(_DISCOUNT)
_REFUNDS = _any_of(_REFUND)
_SURE_CODES = _any_of(_SURE_CODE)
_SURE_MONEY = _any_of(rf"{_MONEY} {_LINE_PRICE} ^(?:line_?|sub|order_|grand_)?total$ debits? credits?")
_SALE_TIME = _any_of(f"sold ordered purchased {_SALE}")

_COUNTS = _any_of(rf"(?:{_SALE}|{_CASE}|{_HAPPENING})s count demand")

_NO_LABEL = _any_of(
    rf"(?<!store_)(?<!shop_)(?<!branch_)(?:{_NUMBER})$ zip\w* post_?code postal plz \w*phone tel telefon "
    r"mobile fax e_?mail address street iban last_?4 pan zone url notes? comments? weekday day month quarter "
    r"year week (?:customer|client|billing|shipping|first|last|card)_name ^customer$ ^name$"
)
_BEST_LABELS = (
    _any_of(r"(?<!sub_)(?:category|kategorie|categorie|categoria) warengruppe department product_?line"),
    _any_of(r"product item lineitem artikel produit producto plan queue"),
    _any_of(r"store shop branch location outlet filiale region country market channel segment team"),
    _any_of(r"type typ tipo group class category"),
)
_WORST_LABELS = _any_of(r"status method mode card currency source")

_OWN_TIME = _any_of(rf"created? opened placed ordered submitted sold {_SALE} buchungs?(?:tag|datum)?")
_OTHER_TIME = _any_of(
    r"ship\w* deliver\w* due paid updated modified closed resolved fulfilled cancell?ed refunded birth dob "
    r"signup joined since expir\w* available value valuta settle\w* payout export\w* end"
)

CURRENCY = _any_of("currency ccy wahrung waehrung devise moneda valuta")
STATUS = _any_of(
    r"status state type outcome result typ art (?:beleg|buchungs|vorgangs|auftrags|rechnungs)(?:art|typ) "
    r"\w+status statut etat estado stato tipo soort situacao"
)
NARRATIVE = _any_of("payee merchant memo narrative counterparty description details verwendungszweck")
PARTY = _any_of("customer client buyer user member donor vendor supplier payee merchant card kunde")


@lru_cache(maxsize=4096)
def words_of(name: str) -> str:
    """Write a name in plain words: `InvoiceNo`, `invoice_no` and `Invoice #` all give "invoice no"."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name[:100]).replace("#", " no ")
    bare = re.sub(r"\(.*\)|\[.*\]", "", spaced)
    return " ".join(re.findall(r"[a-z0-9]+", folded(bare)))


@lru_cache(maxsize=4096)
def _number_words(name: str) -> str:
    """Write the name of a column of numbers in plain words, with the last part of a compound set apart."""
    words = _WITH_OR_WITHOUT_TAX.sub("", words_of(name))
    return " ".join(_LAST_PART.sub(" ", words).split())


def number_role(name: str) -> NumberRole | None:
    """Tell what a column of numbers with this name holds."""
    words = _number_words(name)
    role = next((role for role, pattern in _NUMBER_ROLES.items() if pattern.search(words)), None)
    return "amount" if role == "price" and _LINE_PRICES.search(words) else role


def is_qualified(name: str) -> bool:
    """Tell whether the name is like `Cost Amount` or `Amount Due`, and so a second choice."""
    return _QUALIFIERS.search(_number_words(name)) is not None


def is_discount(name: str) -> bool:
    """Tell whether the name is of a discount, be it a rate or an amount."""
    return _DISCOUNTS.search(_number_words(name)) is not None


def is_refund(name: str) -> bool:
    """Tell whether the name is of money that was paid back."""
    return _REFUNDS.search(_number_words(name)) is not None


def is_sure_code(name: str) -> bool:
    """Tell whether the numbers under this name can only be ids, phone numbers, postcodes or places."""
    return _SURE_CODES.search(words_of(name)) is not None


def is_sure_money(name: str) -> bool:
    """Tell `Sales` and `Amount` from `Net` and `Total memory`, which may be measurements."""
    return _SURE_MONEY.search(_number_words(name)) is not None


def is_time_of_sale(name: str) -> bool:
    """Tell whether the name is like `Order Date` or `Sold At`."""
    return _SALE_TIME.search(words_of(name)) is not None


def is_happening(name: str) -> bool:
    """Tell whether the name is like `Request ID`, which a log of measurements may have too."""
    return _HAPPENING_WORD.search(words_of(name)) is not None


def is_sold(name: str) -> bool:
    """Tell whether the name is of something that is zero on a day when nothing happens."""
    return number_role(name) in ("amount", "quantity") or _COUNTS.search(words_of(name)) is not None


def is_record_key(name: str) -> bool:
    """Tell whether the name is like `Order ID` or `InvoiceNo`."""
    return _RECORD_KEY.search(words_of(name)) is not None


def is_record(name: str) -> bool:
    """Tell whether the name is a bare `Invoice` or `Ticket`, which may head either ids or counts."""
    return _RECORD.fullmatch(words_of(name)) is not None


def is_case(name: str) -> bool:
    """Tell whether the name is of records that are counted, as tickets are, and that have no amount."""
    return _CASE_WORD.search(words_of(name)) is not None


def may_label(name: str) -> bool:
    """Tell whether the column may name series unasked. Ids, people and parts of a date may not."""
    return _NO_LABEL.search(words_of(name)) is None


def amount_rank(name: str) -> int:
    """Rank the name of an amount; the lowest is the best."""
    return _first_match(_BEST_AMOUNTS, _number_words(name))


def label_rank(name: str) -> int:
    """Rank the name of a label: what was sold, then where, then any other, and last how it was paid."""
    if _WORST_LABELS.search(words_of(name)):
        return PLAIN_LABEL + 1
    return _first_match(_BEST_LABELS, words_of(name))


PLAIN_LABEL = len(_BEST_LABELS)
"""The rank of a label whose name says nothing."""


def time_rank(name: str) -> int:
    """Rank the name of a time: 0 for the event's own, 2 for another such as its delivery, and else 1."""
    words = words_of(name)
    if _OTHER_TIME.search(words):
        return 2
    return 0 if _OWN_TIME.search(words) else 1


def _first_match(patterns: tuple[re.Pattern[str], ...], words: str) -> int:
    return next((rank for rank, pattern in enumerate(patterns) if pattern.search(words)), len(patterns))
