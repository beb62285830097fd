"""Nodes, lines, borders and flow-based domains, as those who keep them lay them out."""

import pytest

from tests.input_files import cells, faults, scan, warned

ORDERS = {"orders.csv": "day,period,zone,side,price,volume_mw\n2025-01-13,1,AT,buy,1,1\n2025-01-13,1,BE,sell,1,1"}
GRID = ORDERS | {"nodes.csv": "node,zone\nN,AT\nS,AT", "lines.csv": "line,from_node,to_node\nL,N,S"}


def lines_of(folder, rows):
    return scan(folder, GRID | {"lines.csv": rows})


@pytest.mark.parametrize(
    "rows",
    [
        "Line,From bus,To bus,R (pu),X (pu),Rating (MVA)\nL,N,S,.01,.1,500",
        "name,bus0,bus1,x_pu,s_nom,v_nom\nL,N,S,0.1,500,330/110",
        "Назва;Початок;Кінець;Напруга, кВ;X, Ом;Пропускна спроможність, МВт\nL;N;S;200 кВ;40;500",
    ],
)
def test_a_line_in_its_own_words_and_units(tmp_path, rows):
    found = cells(lines_of(tmp_path, rows), "lines", "line from_node to_node reactance limit_mw")
    assert found[0] == ("L", "N", "S", 0.1, 500)


def test_lines_with_no_names_are_called_after_their_ends(tmp_path):
    market = lines_of(tmp_path, "fbus,tbus,r,x\nN,S,.01,.1\nN,S,.01,.1")
    assert cells(market, "lines", "line")[:2] == [("N-S",), ("N-S #2",)]


@pytest.mark.parametrize(("header", "column"), [("x (ohm/km)", "reactance"), ("Limit (A)", "limit_mw")])
def test_a_line_does_not_do_without_a_column_that_is_not_understood(tmp_path, header, column):
    files = GRID | {"lines.csv": f"line,from,to,{header}\nL,N,S,3"}
    assert f'"{header}" = "{column}"' in faults(scan(tmp_path, files))[0].remedy
    assert cells(scan(tmp_path, files, f'[columns]\n"{header}" = "{column}"'), "lines", column)[0] == (3,)


@pytest.mark.parametrize(
    ("name", "rows", "words"),
    [
        ("lines.csv", "line,from,to,x (ohm)\nL,N,S,3", "right only if all are at one voltage"),
        ("lines.csv", "line,from,to,Z\nL,N,S,3", "every line is a controllable link"),
        ("nodes.csv", "node,Region\nN,Tirol\nS,AT", "zone 'Tirol' is not in the market"),
    ],
)
def test_a_grid_that_is_likely_misread_gets_a_warning(tmp_path, name, rows, words):
    assert warned(scan(tmp_path, GRID | {name: rows}), words)


def test_nodes_with_their_loads_and_units_with_their_buses(tmp_path):
    market = scan(tmp_path, GRID | {"nodes.csv": "Name,Zone,Load (MW)\nN,AT,10\nS,AT,30", "units.csv": "unit,bus\nU,S"})
    assert (cells(market, "nodes", "load_share"), cells(market, "units", "node")) == ([(10,), (30,)], [("S",)])


@pytest.mark.parametrize(
    "files",
    [
        {"ptdfs.csv": "CNEC,RAM,Fmax,AT,BE\nL,500,900,0.12,-0.03"},
        {"PTDF.csv": "element,region,ram,AT,BE\nL,Core,500,12%,-3%"},
        {"flow_limits.csv": "dateTimeUtc,cneName,ram,ptdf_AT,ptdf_BE\n2025-01-12 22:00,L,500,0.12,-0.03"},
        {"ptdfs.csv": "element,RAM,AT,BE\nL,1,0.12,-0.03", "flow_limits.csv": "element,ram_mw\nL,500"},
        {"ptdfs.csv": "element;zone;PTDF, %\nL;AT;12\nL;BE;-3", "flow_limits.csv": "element,ram_mw\nL,500"},
    ],
)
def test_a_domain_as_a_matrix(tmp_path, files):
    market = scan(tmp_path, ORDERS | files)
    assert set(cells(market, "ptdfs", "element zone ptdf")) == {("L", "AT", 0.12), ("L", "BE", -0.03)}
    assert cells(market, "flow_limits", "period ram_mw")[0] == (1, 500)


def test_ptdfs_in_per_cent_that_do_not_say_so_get_a_warning(tmp_path):
    files = {"ptdfs.csv": "element,AT,BE\nL,12,-3", "flow_limits.csv": "element,ram_mw\nL,500"}
    assert warned(scan(tmp_path, ORDERS | files), "put % in its header")


@pytest.mark.parametrize("rows", ["from/to,AT,BE\nAT,-,100\nBE,50,-", "Border,NTC\nBE <- AT,100\nAT ← BE,50"])
def test_borders_with_dashes_and_with_arrows_that_point_back(tmp_path, rows):
    found = cells(scan(tmp_path, ORDERS | {"capacities.csv": rows}), "capacities", "from_zone capacity_mw")
    assert found[:2] == [("AT", 100), ("BE", 50)]


def test_an_arrow_both_ways_is_no_direction(tmp_path):
    assert "not two zones" in faults(scan(tmp_path, ORDERS | {"capacities.csv": "Border,NTC\nAT<->BE,1"}))[0].cause


@pytest.mark.parametrize(("cell", "loss"), [(0.5, 0.005), (0.02, 0.02)])  # the second is a cell that shows 2%
def test_a_loss_in_per_cent(tmp_path, cell, loss):
    market = scan(tmp_path, ORDERS | {"capacities.csv": f"from,to,ntc,Loss (%)\nAT,BE,100,{cell}"})
    assert cells(market, "capacities", "loss")[0] == (loss,)
