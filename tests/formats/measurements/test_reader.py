import pytest

from flashsim.base.errors import FlashsimWarning, InputError
from flashsim.formats.measurements import MAX_TABLE_BYTES, Condition, read_measurements


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("pe,rber\n1,0\n2,1.5", ":3: column 'rber': '1.5': a rate must be from 0 to 1"),
        ("pe,rber\n1,#N/A", ":2: column 'rber': '#N/A': not a finite number"),
        ("pe,rber\n1,0\n#N/A,0", ":3: column 'pe': '#N/A'"),
        ("pe,rber\n1,0\n#REF!,#REF!\n2,0", ":3: column 'pe': '#REF!'"),
        ("rber\n0.1\n#N/A\n0.2", ":3: column 'rber': '#N/A'"),
        ("rber\noops", "no rows of numbers"),
        ("scheme,rber\nmlc,0.1\nmlc,oops\nmlc,0.2", ":3: column 'rber': 'oops'"),
        ("scheme,rber\nmlc,oops\nmlc,0.2", ":2: column 'rber': 'oops'"),
        ("pe,rber\n1,<1e-6", "'<1e-6'"),
        ("pe,rber\n-1,0", "negative"),
        ("days,rber\n01/02/2024,0", "'01/02/2024'"),
        ("days,rber\n1.2.2024,0", "'1.2.2024'"),
        ("retention,rber\n3,0", "needs a unit"),
        ("temp,rber\n358,0", "in C or in K"),
        ("Temp (°F),rber\n77,0", "unit is not known"),
        ("pe,RBER (1e-3)\n1,0.5", "unit is not known"),
        ("scheme,rber\nmcl,0", "did you mean 'mlc'"),
        ("state,mean\n0,1\n4,2", ":3: column 'state': '4': beyond the 4 states"),
        ("state,mean\n2,1\n4,2", "number them from 0"),
        ("state,mean\n-1,1", "not a state"),
        ("stat,P1,P2,P3,P4\nmean,1,2,3,4", ":1: column 'P4': beyond"),
        ("state,mean\nER,1\nN/A,2", "not a state"),
        ("P1 mean,L1 mean\n5,6", "two columns hold the mean of state 1"),
        ("state,sd\n0,0", "above 0"),
        ("state,mean (V),sd (mV)\n0,1,50", "different units"),
        ("pe,mean\n1,5", "needs its state"),
        ("pe,ER,P1\n1,5,6", "nothing says what this is"),
        ("Mean\npe,ER,P1\n1,5,6\nStreuung\n1,2,3", "nothing says what this is"),
        ("boundary,cer\n0,0.1", "boundaries 1 (the lowest) to 3"),
        ("boundary,cer\n4,0.1", "boundaries 1 (the lowest) to 3"),
        ("boundary,cer\n1,0.1\n,0.2", "may repeat the one above"),
        ("boundary,rber\n1,0.1", "call them cell_error_rate"),
        ("state,voltage,count\n0,1,5\n0,,6", "give each count its voltage"),
        ("wordline,rber\n0,0.1\nAverage,0.1", "a summary"),
        ("wordline,rber\n0,0.1\nNaN,0.1", "not a wordline"),
        ("reads,rber\n,0.1\n5,0.2", "none above it"),
        ("pe,reads,rber\n1,2,0\n1,0", ":3: '1,0' has 2 cells"),
        ("pe,rber\n1,0,5", ":2: '1,0,5' has 3 cells"),
        ("pe,rber,\n1,0,5", "has 3 cells"),
        ("pe,mean,state,sd\n5,2,0,1\n1,000,2,0,", "has 5 cells"),
        ('pe,rber,note\n1,0,"a\n2,0,b\n', ":2: a quotation mark is not closed"),
        ("pe,cycles,rber\n1,2,0", "both hold pe_cycles"),
        ("Zyklen;Fehler\n1;0", "among 'Zyklen', 'Fehler'"),
        ("1,0.5\n2,0.5", "add a header"),
        ("pe,rber\n1,\n", "empty"),
        ("", "no rows"),
        ("chip,rber\nA,0.1\nB,0.2", "differ only in column 'chip' ('A' and 'B')"),
        ("At 25 C\npe,rber\n1,0.1\nAt 85 C\npe,rber\n1,0.2", "differ only in their names"),
    ],
)
def test_refusals_say_where_and_why(read, table, message):
    with pytest.raises(InputError, match=r"chip\.csv") as refusal:
        read(table)
    assert message in str(refusal.value)


def test_an_unknown_column_warns_once(tmp_path):
    (tmp_path / "a.csv").write_text("pe,Vpass,rber\n1,5,0.1\n2,6,0.2")
    with pytest.warns(FlashsimWarning, match='--column "Vpass=ignore"') as warnings:
        assert len(read_measurements([tmp_path / "a.csv"], 4).error_rates) == 2
    assert len(warnings) == 1


def test_the_users_headers_keep_their_units(read):
    columns = {
        "擦写次数": "pe_cycles",
        "zeit (h)": "retention",
        "Fehler (%)": "rber",
        "Los": "ignore",
    }
    found = read("擦写次数;Zeit (h);Los;Fehler (%)\n5;2;a;0,5\n5;2;b;1", columns=columns)
    condition = Condition(5, hours=2)
    assert [(r.condition, r.value) for r in found.error_rates] == [
        (condition, 0.005),
        (condition, 0.01),
    ]


def test_the_users_words_for_statistics(read):
    found = read("Art,ER,P1\nMittel,1,2\nStreuung,3,4", 4, {"Mittel": "mean", "Streuung": "sd"})
    assert [row[1:4] for row in found.moments] == [(0, 1, 3), (1, 2, 4)]


def test_wrong_mappings(read):
    read("pe,rber\n1,0", columns={"Zeit": "retention"}, warns=["matches no header"])
    with pytest.raises(InputError, match="did you mean 'pe_cycles'"):
        read("x,rber\n1,0", columns={"x": "pe_cyles"})
    with pytest.raises(InputError, match="its unit is h, not days"):
        read("t (h),rber\n1,0", columns={"t (h)": "retention_days"})


def test_several_files_are_pooled(tmp_path):
    paths = [tmp_path / "a.csv", tmp_path / "b.csv"]
    for path in paths:
        path.write_text("state,voltage,count\n0,1,5")
    with pytest.warns(FlashsimWarning, match="counts as a repeat"):
        assert list(read_measurements(paths, 4).histograms[0].counts) == [10]
    with pytest.raises(InputError, match="given twice"):
        read_measurements([paths[0], paths[0]], 4)


def test_limits(read, monkeypatch):
    with pytest.raises(InputError, match="larger than the limit"):
        read(" " * (MAX_TABLE_BYTES + 1))
    monkeypatch.setattr("flashsim.formats.measurements.sheets.MAX_TABLE_ROWS", 3)
    assert len(read("rber\n0\n0").error_rates) == 2
    with pytest.raises(InputError, match="limit of 3 rows"):
        read("rber\n0\n0\n0")
