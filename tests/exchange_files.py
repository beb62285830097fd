"""Made-up files in the layouts of OMIE, JEPX and ENTSO-E."""

IBERIA = 'timezone = "Europe/Madrid"\ncurrency = "EUR"\n'
JAPAN = 'timezone = "Asia/Tokyo"\ncurrency = "JPY"\nperiod_minutes = 30\n'


def _omie(lines):
    return "".join(f"{line}\r\n" for line in lines).encode("latin-1")


def cab(*offers):
    """Each offer is id, unit, side, fixed cost and zone."""
    return _omie(
        f"{offer:10}{0:5}{unit:7}{'CENTRAL DE PEÑA':30}{side}O{cost:17.3f}{500:7.1f}{zone:2}20250112101500"
        for offer, unit, side, cost, zone in offers
    )


def det(*steps):
    """Each step is offer, period, block, step, exclusive group, price, MW, minimum volume and minimum ratio."""
    layout = "{:10}    0{:3}{:2}{:2}{:2}{:17.3f}{:7.1f}{:7.1f}{:5.3f}"
    return _omie(layout.format(*step) for step in steps)


def marginal(day, prices):
    rows = [f"{day:%Y;%m;%d};{period};{pt};{es};" for period, (pt, es) in enumerate(prices, 1)]
    return _omie(["MARGINALPDBC;", *rows, "*"])


def omie_table(title, header, *rows):
    return _omie([f"OMIE;Fecha Emisión :12/01/2025 - 13:00;;13/01/2025;{title};;;;", "", header, *rows, ";" * 8])


def capacidad(*rows):
    header = "Periodo;Fecha;Frontera;Capacidad importación;Ocupación;Libre;Capacidad exportación;Ocupación;Libre;"
    return omie_table("Capacidad y ocupación tras la casación", header, *rows)


def curva(*rows, first="Hora"):
    header = f"{first};Fecha;Pais;Unidad;Tipo Oferta;Energía Compra/Venta;Precio Compra/Venta;Ofertada (O)/Casada (C);"
    return omie_table("Mercado diario", header, *rows)


QUARTERS = [f"H{hour}Q{quarter}" for hour in range(1, 25) for quarter in range(1, 5)]
MARKED_STEPS = [("1.200,0", "O", "C01"), ("1.200,0", "C", "C01"), ("40,0", "O", "C04"), ("5,0", "O", "S")]


def precio(unit, labels):
    """Spain's price is the period's number and a half, and Portugal's its negative."""
    rows = [
        f"Precio marginal en el sistema {zone} ({unit});" + "".join(f" {sign}{n + 1},50;" for n in range(len(labels)))
        for zone, sign in (("español", ""), ("portugués", "-"))
    ]
    return omie_table(f"Precio del mercado diario ({unit})", f";{';'.join(map(str, labels))};", *rows)


JEPX_CURVES = """電力受渡日,商品コード,入札価格(円/kWh),売入札量累積(MW),買入札量累積(MW),分断エリア連番
20250113,1,0.00,0.0,900.0,
20250113,1,0.00,100.0,900.0,
20250113,1,0.01,150.0,900.0,
20250113,1,8.07,400.5,600.0,
20250113,1,999.99,400.5,0.0,
20250113,1,0.00,0.0,70.0,1
20250113,1,999.99,30.0,0.0,1
20250113,2,0.00,0.0,50.0,
20250113,2,5.00,20.0,50.0,
20250113,2,999.99,20.0,0.0,
"""
JEPX_SUMMARY = """受渡日,時刻コード,売り,買い,約定総量,システムプライス(円/kWh),エリアプライス
2025/01/13,1,1,2,3,8.07,9.00
2025/01/13,2,1,2,3,5.00,9.00
"""

HUNGARY, ROMANIA = "10YHU-MAVIR----U", "10YRO-TEL------P"


def series(tags, start, end, resolution, points, amount="quantity", curve="A01"):
    lines = ["<TimeSeries>", *(f"<{tag}>{value}</{tag}>" for tag, value in tags.items())]
    lines += [f"<curveType>{curve}</curveType>", "<Period>"]
    lines += [f"<timeInterval><start>{start}</start><end>{end}</end></timeInterval>"]
    lines += [f"<resolution>{resolution}</resolution>"]
    lines += [f"<Point><position>{at}</position><{amount}>{value}</{amount}></Point>" for at, value in points.items()]
    return "\n".join([*lines, "</Period>", "</TimeSeries>"])


def document(kind, *all_series, process=""):
    head = f"<type>{kind}</type>" + (f"<process.processType>{process}</process.processType>" if process else "")
    root = '<?xml version="1.0"?>\n<GL_MarketDocument xmlns="urn:example:3:0">'
    return "\n".join([root, head, *all_series, "</GL_MarketDocument>"]).encode()


def load_document(process, points, resolution="PT60M", zone=HUNGARY):
    tags = {"outBiddingZone_Domain.mRID": zone}
    return document("A65", series(tags, "2025-01-12T22:00Z", "2025-01-13T01:00Z", resolution, points), process=process)


LOAD_CSV = """\
"Time (CET/CEST)","Day-ahead Total Load Forecast [MW] - BZN|HU","Actual Total Load [MW] - BZN|HU"
"30.03.2025 01:00 - 30.03.2025 02:00","10","11"
"30.03.2025 02:00 - 30.03.2025 03:00","",""
"30.03.2025 03:00 - 30.03.2025 04:00","20","-"
"26.10.2025 02:00 - 26.10.2025 03:00","30","31"
"26.10.2025 02:00 - 26.10.2025 03:00","40","41"
"26.10.2025 23:00 - 27.10.2025 00:00","50","N/A"
"""
OLD_PRICES_CSV = """\
"MTU (CET/CEST)","Day-ahead Price [EUR/MWh]","Currency","BZN|HU"
"30.03.2025 01:00 - 30.03.2025 02:00","1","EUR"
"30.03.2025 02:00 - 30.03.2025 03:00","",""
"30.03.2025 03:00 - 30.03.2025 04:00","2","EUR"
"26.10.2025 02:00 - 26.10.2025 03:00","3","EUR"
"26.10.2025 02:00 - 26.10.2025 03:00","-4.5","EUR"
"26.10.2025 03:00 - 26.10.2025 04:00","n/e",""
"""
NEW_PRICES_CSV = """\
"MTU (CET/CEST)","Area","Sequence","Day-ahead Price (EUR/MWh)","Intraday Price (EUR/MWh)"
"30/03/2025 01:00:00 (CET) - 30/03/2025 03:00:00 (CEST)","BZN|HU","Without Sequence","1",""
"30/03/2025 03:00:00 (CEST) - 30/03/2025 04:00:00","BZN|HU","Sequence Sequence 2","9",""
"30/03/2025 03:00:00 (CEST) - 30/03/2025 04:00:00","BZN|HU","Sequence Sequence 1","2",""
"26/10/2025 02:00:00 (CEST) - 26/10/2025 02:00:00 (CET)","BZN|HU","Without Sequence","3",""
"26/10/2025 02:00:00 (CET) - 26/10/2025 03:00:00","BZN|HU","Without Sequence","-4.5",""
"""
