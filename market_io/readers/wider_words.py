"""More words for tables and columns. They match in any grammatical form, and a file that is read by them is told so.

Each entry is a list written with commas, the likeliest word first.
"""

# Columns that are none of a table's, but say what its cells are.
VALUE, MEASURE, BORDER, PERIOD_END = "value", "measure", "border", "period_end"
YEAR, MONTH, QUARTER, PRICE_UNIT = "year", "month", "quarter", "price_unit"
PLANT, VOLTAGE, STEP = "plant", "voltage", "step"
EXTRA_COLUMNS = {VALUE, MEASURE, BORDER, PERIOD_END, YEAR, MONTH, QUARTER, PRICE_UNIT, PLANT, VOLTAGE, "heat_content"}
EXTRA_COLUMNS |= {"day", "timestamp", "valid_from", "valid_to"}

TABLE_NAMES = {
    "orders": "заявки, пропозиції",
    "curves": "криві, агреговані криві",
    "blocks": "блочні заявки, блокові заявки, блоки",
    "positions": "позиції",
    "load": "споживання, навантаження, електроспоживання, графік споживання, графік навантаження, попит, потребление",
    "published_prices": "ціни, ціни РДН, РДН ціни, опубліковані ціни, ціни небалансів, price DAM IDM",
    "price_limits": "граничні ціни, цінові обмеження, обмеження цін, прайс кепи",
    "exchange_rates": "курси, курси валют",
    "capacities": "пропускна спроможність, пропускні спроможності, пропускна здатність, перетини",
    "capacity_bids": "заявки на пропускну спроможність, заявки на перетин",
    "contracts": "договори, двосторонні договори, контракти",
    "exchanges": "обміни, експорт, сальдо",
    "reserves": "резерви",
    "must_run": "обовязкова генерація, вимушена генерація",
    "groups": "групи",
    "requirements": "вимоги, мінімальний склад",
    "balancing_offers": "балансуючі пропозиції, пропозиції на балансування, заявки на балансування",
    "balancing_needs": "потреба в балансуванні, обсяги балансування, балансуюча електроенергія",
    "party_volumes": "обсяги учасників, обсяги СВБ, обсяги сторін",
    "ptdfs": "ptdf, ptdf matrix",
    "nodes": "вузли",
    "lines": "лінії, ЛЕП",
    "sections": "склад перетинів, контрольовані перетини",
    "section_limits": "обмеження перетинів",
}
PLANT_TABLE_NAMES = {
    "units": "станції, електростанції, енергоблоки, блоки, генеруючі одиниці, генеруючі потужності, plants, "
    "plant list, power plants, powerplants, power stations, generators, fleet",
    "unit_steps": "ступені, сходинки, steps, plant steps, heat rate curves",
    "fuel_prices": "ціни палива, ціни на паливо, ціни на газ, ціни на вугілля, вартість палива, паливо, fuels",
    "availability": "доступність, доступна потужність, робоча потужність, готовність, ремонти, графік ремонтів, "
    "відключення, outages, planned outages, maintenance",
}
OUTAGE_WORDS = "ремонти, відключення, outages, maintenance"

# A key `table.column` serves that table only.
HEADERS = {
    "day": "trading day, trading date, trade date, settlement date, operating day, market day, business day, dt, "
    "торгова доба, торговий день, розрахункова доба, день постачання, число, день місяця, day of month",
    "period": "settlement period, trading period, delivery period, time of day, hour of day, quarter hour, half hour, "
    "qh, he, slot, hour beginning, години доби, година постачання, період постачання, часовий інтервал, чверть години",
    "timestamp": "start, start time, interval start, time from, date time, local time, utc, utc timestamp, utc time, "
    "date time utc, snapshot, початок, час початку, початок періоду, мітка часу",
    PERIOD_END: "end, end time, period end, interval end, interval ending, period ending, time to, кінець, "
    "кінець періоду",
    YEAR: "year, рік",
    MONTH: "month, місяць",
    QUARTER: "quarter, чверть",
    "valid_from": "date from, from date, start date, дата з, дата початку",
    "valid_to": "date to, to date, end date, дата до, дата по, дата закінчення, дата завершення",
    "availability.valid_from": "from, start, з, від, початок, початок ремонту, outage start",
    "availability.valid_to": "to, end, until, до, по, кінець, закінчення, кінець ремонту, outage end",
    "zone": "price area, market area, price zone, bzn, map code, region, country, цінова зона, зона торгівлі, "
    "енергосистема, регіон, країна",
    "from_zone": "from area, out area, exporting zone, source, origin, з, із, від, зона експорту",
    "to_zone": "to area, in area, importing zone, sink, destination, до, зона імпорту",
    BORDER: "border, direction, interconnector, перетин, напрямок, напрям, кордон",
    "side": "направление, order type, bid type, sale purchase, купівля продаж, вид заявки, тип операції, операція",
    "direction": "напрям, напрямок, напрямок регулювання, up down, regulation, тип, type, side",
    MEASURE: "measure, indicator, variable, series, parameter, metric, показник, параметр",
    VALUE: "value, amount, значення, величина",
    "load.value": "load, demand, consumption, споживання, навантаження, попит, обсяг, потужність, volume, mw, мвт",
    "balancing_needs.measure": "direction, напрям, напрямок",
    "balancing_needs.value": "volume, energy, обсяг",
    "price": "price, ціна, mcp, lmp, цена",
    "volume_mw": "volume, quantity, qty, energy, обсяг, обєм, потужність, кількість, мвт, объем, объём",
    "cumulative_mw": "cumulative volume, aggregated volume, обсяг наростаючим підсумком, volume, quantity, обсяг",
    "forecast_mw": "прогнозне, план, планове, forecasted, plan, planned",
    "actual_mw": "фактичне, фактическое, measured, metered, outturn, realised, realized",
    "export_mw": "net export, сальдо експорту",
    "price_floor": "min price, minimum price, нижня межа, мінімальна гранична ціна",
    "price_cap": "max price, maximum price, верхня межа, максимальна гранична ціна, гранична ціна, прайс кеп",
    "ramp_mw": "ramp rate, ramp limit, ramping, gradient, швидкість зміни, градієнт",
    "loss": "losses, втрати",
    "unit": "unit name, unit id, generating unit, назва енергоблока, блок, генеруюча одиниця, plant name, plant, "
    "power plant, station, generator, назва станції, станція, електростанція",
    "balancing_offers.unit": "одиниця",
    "units.unit": "name, назва, найменування, id",
    "technology": "plant type, тип станції, тип генерації, вид генерації",
    "units.technology": "type, тип, carrier",
    "participant": "owner, company, operator, власник, компанія",
    "min_mw": "minimum output, min output, minimum stable generation, pmin, технічний мінімум, мінімальна потужність",
    "units.capacity_mw": "installed capacity, встановлена потужність, установлена потужність, номінальна потужність, "
    "максимальна потужність, max output, pmax, p nom, мвт",
    "fuel": "fuel type, primary fuel, energy source, паливо, вид палива, тип палива, основне паливо",
    "fuel_prices.fuel": "commodity, name, назва",
    "efficiency": "ккд, коефіцієнт корисної дії, ефективність, thermal efficiency, eta",
    "variable_cost": "variable o m, variable o m cost, vom, marginal cost, змінні витрати, змінна собівартість, "
    "собівартість",
    "step": "ступінь, сходинка, крок, номер ступеня, segment, tranche, band",
    "share": "частка, частка потужності, share of capacity",
    "availability.share": "availability, available share, availability factor, capacity factor, p max pu, доступність, "
    "готовність, коефіцієнт готовності",
    "available_mw": "available, available capacity, доступна потужність, робоча потужність, наявна потужність",
    "fuel_prices.price": "fuel price, cost, fuel cost, ціна палива, вартість, вартість палива",
    PRICE_UNIT: "unit, price unit, unit of measure, uom, одиниця, одиниця виміру, од виміру, од вим",
    "heat_content": "heat content, calorific value, heating value, ncv, lhv, калорійність, теплота згоряння, "
    "теплотворна здатність",
    "co2_t_per_mwh": "co2, co2 factor, emission factor, co2 emissions, co2 intensity, викиди, викиди co2, викиди со2, "
    "коефіцієнт викидів, коефіцієнт викидів co2, коефіцієнт викидів со2",
    "co2_price": "co2, carbon price, carbon tax, eua, eua price, ціна co2, ціна со2, ціна викидів, податок на викиди, "
    "податок на co2, податок на со2",
    "imbalance_price": "ціна небалансу, фактична ціна небалансу, actual imbalance price, imsp",
    "price_short": "short price, negative imbalance price, ціна негативного небалансу, ціна за негативний небаланс",
    "price_long": "long price, positive imbalance price, ціна позитивного небалансу, ціна за позитивний небаланс",
    "offer_id": "offer, пропозиція, номер пропозиції, заявка, номер заявки",
    "up_mw": "up, upward, завантаження, на завантаження, вгору",
    "down_mw": "down, downward, розвантаження, на розвантаження, вниз",
    "party": "brp, balance responsible party, participant, свб, сторона, учасник",
    "contracted_mw": "contracted, contract, scheduled, договірний, законтрактований, контракт, план",
    "metered_mw": "metered, measured, actual, виміряний, фактичний, факт",
    "balancing_mw": "instructed, balancing, балансуюча, команди",
    "balancing_group": "balance group, group, балансуюча група, група",
    "node": "bus, substation, вузол, підстанція",
    "nodes.node": "name, назва, найменування, id",
    "from_node": "from, from bus, bus0, fbus, з вузла, від вузла, вузол початку, початок",
    "to_node": "to, to bus, bus1, tbus, до вузла, вузол кінця, кінець",
    "line": "branch, лінія, леп",
    "lines.line": "name, назва, найменування, id",
    VOLTAGE: "kv, v nom, напруга, клас напруги",
    "load_share": "частка навантаження, частка споживання, load, demand, pd, навантаження, споживання",
    "longitude": "lon, lng, довгота",
    "latitude": "lat, широта",
    "reactance": "x, реактивний опір, реактанс",
    "limit_mw": "limit, rating, thermal limit, capacity, s nom, ratea, межа, ліміт, обмеження, пропускна спроможність",
    "emergency_limit_mw": "emergency limit, emergency rating, аварійна межа, аварійний ліміт, аварійне обмеження",
    "contingency": "n 1, нормативне збурення",
    "in_service": "в роботі, у роботі, status",
    "section": "cross section, flowgate, interface, перетин",
    "sign": "знак",
    "section_limits.max_mw": "max, maximum, limit, максимум, верхня межа, максимальний переток",
    "section_limits.min_mw": "min, minimum, мінімум, нижня межа, мінімальний переток",
    "element": "cnec, cnec name, cne, cne name, critical element, елемент",
    "ram_mw": "ram, remaining available margin, залишковий запас",
    "max_export_mw": "max export, export limit, максимальний експорт",
    "max_import_mw": "max import, import limit, максимальний імпорт",
}
HEAT_RATES = (
    "heat rate, specific fuel consumption, питома витрата, питома витрата палива, питома витрата умовного палива"
)

# Words that may stand beside the name of a column of numbers and change nothing.
HARMLESS = (
    "the of for per in at by hourly total net gross average electric electrical electricity power energy system market "
    "day ahead dam da spot clearing bid offer order load demand consumption value volume capacity installed unit "
    "на за по у в без ПДВ погодинна загальне нетто середня нижча електрична електроенергії енергії ее ринку РДН добу "
    "наперед заявки пропозиції споживання навантаження значення обсяг платежу потребления брутто відпуск відпущену "
    "lhv hhv estimate"
)
# Numbers under these are not those of a zone or a unit, though they stand among such.
NO_NAMES = "volume, обсяг, ram, min ram, fmax, imax, fref, f0, frm, fav, amr, iva, cva, lta margin, shadow price"

# A header that used to be passed over must not change a result. So in these tables a wider word gives an optional
# column only if the file cannot be read without wider words anyway.
SPARING_TABLES = (
    *("orders", "blocks", "positions", "load", "price_limits", "exchange_rates", "reserves", "must_run", "groups"),
    *("requirements", "capacities", "contracts", "exchanges", "capacity_bids", "capacity_offers"),
)
