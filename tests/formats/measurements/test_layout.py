import pytest

from flashsim.formats.measurements import Condition

WEAR = [(Condition(100, hours=24), 0.001), (Condition(3000, hours=48), 0.0)]
LONG = "pe_cycles,retention_days,rber\n100,1,1e-3\n3000,2,0\n"


@pytest.mark.parametrize(
    "table",
    [
        LONG,
        *(LONG.replace(",", separator) for separator in ("\t", ";", "|", " ", " , ", "   ")),
        LONG.replace("\n", ",\r\n\r\n"),
        LONG.upper(),
        "# " + LONG.replace(",", " "),
        "sep=:\n" + LONG.replace(",", ":"),
        'RBER, against wear\n# a, "stray quote\nChip,7\n\n' + LONG + "# the end\n",
        LONG.replace("\n3000", "\n#5,5,0.5\npe_cycles,retention_days,rber\n3000"),
        "P/E cycles  Retention (days)  BER\n100  1  1e-3\n3000  2  0",
        "| P/E | days | RBER (%) |\n|---|---|---|\n| 100 | 1 | 0.1 |\n| 3000 | 2 | 0 |",
        "P/E,Retention,RBER\n,days,%\n100,1,0.1\n3000,2,0",
        '"P/E\ncycles",days,rber\n100,1,1e-3\n200,1,\n3000,2,0',
        "P/E,RBER 1 day,RBER 2 days\n100,1e-3,\n3000,,0",
        "pe,days,metric,value\n100,1,rber,1e-3\n3000,2,rber,0",
    ],
)
def test_forms_of_one_table_of_rates(read, table):
    assert [(rate.condition, rate.value) for rate in read(table).error_rates] == WEAR


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_encodings(read, encoding):
    text, warns = "Title\n\nTemp (°C)\trber\n85\t0.5", ["Windows-1252"] * (encoding == "cp1252")
    (rate,) = read(text, encoding=encoding, warns=warns).error_rates
    assert rate.condition.celsius == 85
    assert rate.place.endswith("chip.csv:4")


@pytest.mark.parametrize(
    "table",
    [
        "pe,state,mean,sd\n5,0,-9,4\n5,1,6,2",
        "pe,Level,\N{GREEK SMALL LETTER MU},Sigma\n5,ER,-9,4\n,P1,6,2",
        "pe,state,Mean (V),Std. dev. (V)\n5,E,-9 V,4\n,A,6 V,2",
        "pe,,ER,P1\n5,mean,-9,6\n,std,4,2",
        "pe,stat,0,1\n5,sd,4,2\n5,mean,-9,6",
        "pe,L0 mean,L0 sd,mean_L1,sd_L1\n5,-9,4,6,2",
        "Mean\npe,S0,S1\n5,-9,6\n\nStandard deviation\npe,S0,S1\n5,4,2",
        "pe,Er,A\nMean,,\n5,-9,6\nSD,,\n5,4,2",
        "# mean voltages\npe,0,1\n5,-9,6\n# sd\n5,4,2",
        "pe,Mean,,SD,\n,ER,P1,ER,P1\n5,-9,6,4,2",
        ",ER,,P1,\npe,mean,sd,mean,sd\n5,-9,4,6,2",
        "pe,Mean,,SD,\n,0,1,0,1\n5,-9,6,4,2",
    ],
)
def test_forms_of_one_table_of_moments(read, table):
    moments = [row[:4] for row in read(table).moments]
    assert moments == [(Condition(5), 0, -9, 4), (Condition(5), 1, 6, 2)]


@pytest.mark.parametrize(
    "table",
    [
        "state,voltage,count\n0,2,5\n0,-1,3\n1,9,7\n0,2,1",
        "state,Vth (steps),cells\nER,-1,3\n,2,6\nP1,9,3\n,9,4",
        "voltage,ER,P1\n-1,3,\n2,6,\n9,,7",
        "voltage,0.0,1.0\n-1,3,\n2,6,\n9,,7",
        "voltage,count 0,count 1\n-1,3,\n2,6,\n9,,7",
    ],
)
def test_forms_of_one_histogram(read, table):
    found = [(h.state, list(h.voltages), list(h.counts)) for h in read(table).histograms]
    assert found == [(0, [-1, 2], [3, 6]), (1, [9], [7])]


@pytest.mark.parametrize(
    "table",
    [
        "reads,boundary,cell_error_rate\n1,1,0.1\n2,,0.2\n1,2,0.3\n2,,0.4",
        "reads,B1,B2\n1,0.1,0.3\n2,0.2,0.4",
        "reads,ER-P1,P1-P2\n1,0.1,0.3\n2,0.2,0.4",
        "Cell error rate\nreads,1,2\n1,0.1,0.3\n2,0.2,0.4",
    ],
)
def test_forms_of_boundaries(read, table):
    rates = sorted((r.boundary, r.condition.reads, r.value) for r in read(table).error_rates)
    assert rates == [(1, 1, 0.1), (1, 2, 0.2), (2, 1, 0.3), (2, 2, 0.4)]


def test_an_empty_boundary_after_a_list_of_them_is_the_total(read):
    found = read("boundary,cer\n1,0.1\n2,0.2\n,0.3", warns=["read as 'all'"])
    assert [rate.boundary for rate in found.error_rates] == [1, 2, None]


def test_a_corner_may_name_its_block_above_the_times(read):
    found = read("Mean,ER,P1\n1 day,5,6\nSD,ER,P1\n1 day,2,3")
    day = Condition(hours=24)
    assert [row[:4] for row in found.moments] == [(day, 0, 5, 2), (day, 1, 6, 3)]


def test_a_column_for_each_scheme(read):
    found = read("reads,MLC,Rank modulation\n1,0.1,0.2", warns=["read as cell_error_rate"])
    schemes = [(rate.condition.scheme, rate.value) for rate in found.error_rates]
    assert schemes == [("mlc", 0.1), ("multipermutation", 0.2)]


def test_kinds_mix_in_one_table_and_repeats_are_kept(read):
    found = read(
        "read,layer,state,voltage,rber,mean,sd,count\n"
        "fixed,,,,0.1,,,\nfixed,,,,0.2,,,\nfixed,,0,,,5,,\nfixed,,0,,,6,1,\nfixed,,1,3,,,,8\n"
    )
    assert [rate.value for rate in found.error_rates] == [0.1, 0.2]
    assert [row[1:4] for row in found.moments] == [(0, 5, None), (0, 6, 1)]
    assert found.histograms[0].condition == Condition(read="fixed")


@pytest.mark.parametrize(
    ("labels", "states", "warns"),
    [
        ("1 2 3 4", [0, 1, 2, 3], ["counted from 1"]),
        ("A B C D", [0, 1, 2, 3], ["counted from 1"]),
        ("1 2 3", [1, 2, 3], ["no state 0"]),
        ("A B C", [1, 2, 3], []),
        ("P1 P3", [1, 3], []),
    ],
)
def test_numbering_of_states(read, labels, states, warns):
    table = "state,mean\n" + "".join(f"{label},5\n" for label in labels.split())
    assert [row.state for row in read(table, warns=warns).moments] == states


def test_a_lone_empty_condition_is_pointed_out(read):
    found = read("reads,rber\n1,0\n2,0\n,0\n4,0", warns=[":4: column 'reads': the empty cell"])
    assert [rate.condition.reads for rate in found.error_rates] == [1, 2, 2, 4]


def test_what_a_title_says_is_not_lost_silently(read):
    read("Baked at 85 °C\n" + LONG, warns=["seems to give temperature"])
    read("Temperature,85\n" + LONG, warns=["seems to give temperature"])
    read("RBER x 1e-3\n" + LONG, warns=["a factor"])
    read("Zeit,Fehler\n1 day,0.1\n" + LONG, warns=["are not read"])
    read(LONG + "Source: our lab\n", warns=["taken for a note"])
