"""Which column is a line's amount, returns without a minus, and payments under unknown names."""

import random
from datetime import datetime, timedelta

import numpy as np
import pytest

from tests.app.ingest.exports import as_csv
from tests.app.ingest.files import read, refusal, values, warnings

LINES = range(30)
PRICES = [(8, 20, 1250, 36, 14)[n % 5] for n in LINES]
QUANTITIES = [n % 3 + 1 for n in LINES]
PRODUCTS = [price * quantity for price, quantity in zip(PRICES, QUANTITIES, strict=True)]
FACTORS = {"Qty": QUANTITIES, "Price": PRICES}


def export(columns):
    first = [
        {"Invoice No": f"A{n}", "Date": f"2024-01-{n // 3 + 1:02}", "Category": "ab"[n % 2]} for n in LINES
    ]
    return as_csv([row | {name: cells[n] for name, cells in columns.items()} for n, row in enumerate(first)])


def total(upload):
    return round(sum(map(sum, values(upload).values())), 2)


def scaled(numbers, factor):
    return [round(number * factor, 2) for number in numbers]


def german(numbers):
    return [f"{number:,.2f} €".translate(str.maketrans(",.", ".,")) for number in numbers]


@pytest.mark.parametrize("name", ["Nettobetrag", "Netto", "Gesamtpreis", "Line price", "Xyz"])
@pytest.mark.parametrize("change", ["sign", "stated discount", "some discounts"])
def test_the_column_that_is_price_times_quantity_is_the_amount_under_any_name(name, change):
    columns = {"Menge": QUANTITIES, "Einzelpreis": german(PRICES)}
    if change == "sign":
        amounts = [-product if n % 7 == 3 else product for n, product in enumerate(PRODUCTS)]
    elif change == "stated discount":
        amounts = scaled(PRODUCTS, 0.8)
        columns["Rabatt %"] = [20] * 30
    else:
        amounts = [round(product * (1, 0.95, 0.9, 0.75)[n % 4], 2) for n, product in enumerate(PRODUCTS)]
    upload = read(export(columns | {"Bruttobetrag": german(scaled(amounts, 1.19)), name: german(amounts)}))
    assert upload.reading.value_column == name
    assert total(upload) == round(sum(amounts), 2)


@pytest.mark.parametrize(
    ("worse", "better"),
    [
        ("Cost Amount", "Line Amount"),
        ("Cost Amount", "Net"),
        ("Amount Due", "Invoice Total"),
        ("Amount Paid", "Total"),
        ("Amount Tendered", "Total incl. VAT"),
        ("Cost of Sales", "Sales"),
        ("Total Cost", "Total Price"),
        ("Offener Betrag", "Rechnungsbetrag"),
        ("Restbetrag", "Gesamtpreis"),
        ("Steuerbetrag", "Netto"),
        ("MwSt.-Betrag", "Brutto"),
        ("Umsatzsteuerbetrag", "Warenwert"),
        ("Montant dû", "Total HT"),
        ("Importe pendiente", "Precio total"),
        ("Importo pagato", "Totale"),
        ("Openstaand bedrag", "Factuurbedrag"),
        ("Custo total", "Valor líquido"),
    ],
)
def test_a_qualifier_demotes_a_good_name(worse, better):
    upload = read(export({worse: scaled(PRODUCTS, 0.6), better: PRODUCTS}))
    assert (upload.reading.value_column, total(upload)) == (better, sum(PRODUCTS))


@pytest.mark.parametrize(
    ("worse", "better", "quantity"),
    [
        ("EK-Preis", "VK-Preis", "Menge"),
        ("Einkaufspreis", "Verkaufspreis", "Bestellmenge"),
        ("Unit Cost", "Unit Price", "Qty"),
        ("Prix d'achat", "Prix de vente", "Quantité"),
        ("Inkoopprijs", "Verkoopprijs", "Aantal"),
        ("Preço de custo", "Valor unitário", "Quantidade"),
    ],
)
def test_the_selling_price_goes_before_the_cost(worse, better, quantity):
    upload = read(export({quantity: QUANTITIES, worse: scaled(PRICES, 0.6), better: PRICES}))
    assert total(upload) == sum(PRODUCTS)
    assert f"could also be in {worse!r}" in warnings(upload)["lines_aggregated"]


@pytest.mark.parametrize(
    "other",
    [
        {"Cost Amount": scaled(PRODUCTS, 0.6)},
        {"Xyz": scaled(PRODUCTS, 0.6)},
        {"Amount Tendered": [product + 5 * (n % 7 == 1) for n, product in enumerate(PRODUCTS)]},
    ],
)
def test_costs_and_money_handed_over_do_not_pass_for_the_total(other):
    assert total(read(export(FACTORS | other))) == sum(PRODUCTS)


def test_other_amounts_are_named_once_unless_the_amount_was_chosen():
    content = export({"Till": QUANTITIES, "Gross": PRODUCTS, "Tax": PRICES, "Net": PRICES})
    [account] = [one.message for one in read(content).warnings if one.code == "lines_aggregated"]
    assert "The amount could also be in 'Net'." in account
    assert "could also" not in warnings(read(content, value_column=["Net"]))["lines_aggregated"]


def test_a_dated_subtotal_is_skipped_but_a_product_called_total_is_not():
    content = export({"Item": ["Total Care"] * 30, **FACTORS, "Nettobetrag": PRODUCTS})
    upload = read(f"{content.rstrip()}\nSumme Monat,2024-01-10,,,,,{sum(PRODUCTS)}")
    assert total(upload) == sum(PRODUCTS)
    assert "1 row of subtotals, namely row 32" in warnings(upload)["rows_skipped"]


def test_a_total_before_its_discount_is_pointed_out():
    columns = FACTORS | {"Rabatt": [10] * 30}
    assert "not_subtracted" in warnings(read(export(columns | {"Betrag": PRODUCTS})))
    assert "not_subtracted" not in warnings(read(export(columns | {"Betrag": scaled(PRODUCTS, 0.9)})))


@pytest.mark.parametrize(
    ("name", "sale", "credit"),
    [
        ("Belegart", "Rechnung", "Gutschrift"),
        ("Type", "SALE", "RETURN"),
        ("Document Type", "Invoice", "Sales Credit Memo"),
        ("Status", "Not returned", "Returned"),
        ("Pièce", "Facture", "Avoir"),
        ("Tipo", "Fattura", "Nota di credito"),
        ("Soort", "Factuur", "Creditnota"),
        ("Tipo", "Venda", "Devolução"),
        ("Returned", "No", "Yes"),
        ("Qty", 1, -1),
    ],
)
def test_returns_without_a_minus_are_pointed_out(name, sale, credit):
    kinds = {name: [credit if n in (3, 4) else sale for n in LINES]}
    warning = warnings(read(export(kinds | {"Amount": PRODUCTS})))["returns_added"]
    assert f"{36 * 1 + 14 * 2} on 2 lines whose {name!r}" in warning
    signed = [-product if n in (3, 4) else product for n, product in enumerate(PRODUCTS)]
    assert "returns_added" not in warnings(read(export(kinds | {"Amount": signed})))


@pytest.mark.parametrize(
    ("usual", "rare", "sign"),
    [("New", "Returning", 1), ("Cash", "Credit card", 1), ("Lastschrift", "Gutschrift", -1)],
)
def test_like_words_and_a_banks_credits_are_no_returns(usual, rare, sign):
    kinds = [usual if n % 7 else rare for n in LINES]
    amounts = [product * (sign if n % 7 else 1) for n, product in enumerate(PRODUCTS)]
    assert "returns_added" not in warnings(read(export({"Type": kinds, "Amount": amounts})))


def payments(header, pattern="%Y-%m-%d %H:%M:%S"):
    """Write 400 payments of 10, 11 or 12 by 80 people, each with a fee of 1."""
    draw = random.Random(0)
    seconds = sorted(draw.sample(range(200 * 86_400), 400))
    rows = []
    for n, second in enumerate(seconds):
        time = datetime(2024, 1, 1) + timedelta(seconds=second)
        cells = [time.strftime(pattern), f"p{draw.randrange(80)}", 10 + n % 3, -1, 9 + n % 3, f"T{n}X"]
        rows.append(dict(zip(header.split(","), cells, strict=False)))
    return as_csv(rows)


@pytest.mark.parametrize(
    "header",
    [
        "Datum,Name,Brutto,Gebühr,Netto,Transaktionscode",
        "Date,Nom,Brut,Frais,Net,Numéro de transaction",
        "Fecha,Nombre,Bruto,Comisión,Neto,Id. de transacción",
        "Data,Nome,Lordo,Commissione,Netto,Codice transazione",
        "Datum,Naam,Bruto,Kosten,Netto,Transactiereferentie",
        "Data,Nome,Bruto,Tarifa,Líquido,ID da transação",
    ],
)
def test_payments_are_summed_in_other_languages(header):
    assert total(read(payments(header))) == sum(10 + n % 3 for n in range(400))


@pytest.mark.parametrize("pattern", ["%Y-%m-%d 09:%d", "%Y-%m-%d"])
def test_many_short_scattered_series_are_refused_unless_they_are_declared(pattern):
    content = payments("Date,Who,Xyz", pattern)
    error = refusal(content)
    assert error.code == "doubtful_reading"
    assert "`aggregate`" in error.detail
    assert total(read(content, aggregate="sum", id_column=["none"])) == sum(10 + n % 3 for n in range(400))
    for upload in (read(content, id_column=["Who"]), read(payments("time,id,value", pattern))):
        assert upload.reading.aggregate is None


def test_scattered_measurements_are_still_read_as_series():
    rng = np.random.default_rng(0)
    visits = [(patient, day) for patient in range(60) for day in rng.choice(700, 8, replace=False)]
    rows = (f"{np.datetime64('2023-01-01') + day},P{patient},{60 + day % 9}" for patient, day in visits)
    upload = read("Date,Patient,Weight\n" + "\n".join(rows))
    assert (len(upload.panel), upload.reading.aggregate) == (60, None)
    assert "scattered_series" in [notice.code for notice in upload.warnings]
