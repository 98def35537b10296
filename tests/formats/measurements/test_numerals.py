import pytest

from flashsim.base.errors import InputError

MINUS, TIMES = "\N{MINUS SIGN}", "\N{MULTIPLICATION SIGN}"


@pytest.mark.parametrize(
    "text",
    [
        *("0.00125", "0,00125", ".00125", "1.25E-03", "1,250e-3", "0.125%", "0,125 %", "1250 ppm"),
        *(f"1.25e{MINUS}3", f"1.25 {TIMES} 10⁻³", "1.25x10^-3", "+0.00125", "'0.00125"),
    ],
)
def test_spellings_of_a_rate(read, text):
    assert read(f"reads;rber\n1;{text}\n").error_rates[0].value == 0.00125


@pytest.mark.parametrize(
    ("table", "cycles"),
    [
        ('pe,rber\n"1,000",1e-3', 1000),
        ("pe;rber\n1,000;0.5", 1000),
        ("pe;rber\n1.000;0,5", 1000),
        ("pe;rber\n1.000;1e-3\n500;1e-3", 1000),
        ("pe;rber\n1.000;0.5\n1000.000;0.5", 1),
        ("pe;rber\n1 000;0.5", 1000),
        ("pe;rber\n1'000;0.5", 1000),
        ("pe;rber\n1.000.000;0,5", 1e6),
        ("pe;rber\n1,5k;0,5", 1500),
        ("pe;rber\n10³;0,5", 1000),
        ("pe (k);rber\n3;0,5", 3000),
    ],
)
def test_thousands_follow_the_evidence(read, table, cycles):
    assert read(table).error_rates[0].condition.pe_cycles == cycles


@pytest.mark.parametrize(("sd", "mean"), [("0,5", 1.234), ("0.5", 1234)])
def test_another_column_settles_a_comma(read, sd, mean):
    assert read(f"state;mean;sd\n0;1,234;{sd}").moments[0].mean == mean


@pytest.mark.parametrize(
    "table",
    [
        "state;mean\n0;1,234",
        "state\tmean\n0\t1.234",
        'state,mean\n0,"1,234"',
        "state;mean;note\n0;1,234;0,5",
        "pe;rber\n1.000;0.5",
        "pe;rber\n1,000;0,5",
    ],
)
def test_without_evidence_it_refuses(read, table):
    with pytest.raises(InputError, match=r"chip.csv:2: column '\w+': '1.\d+': may have a decimal"):
        read(table)


def test_a_count_without_evidence_is_in_thousands_and_says_so(read):
    found = read("pe;rber\n2,000;1e-3", warns=["read as a thousand"])
    assert found.error_rates[0].condition.pe_cycles == 2000


def test_a_wordline_is_the_same_in_any_spelling(read):
    found = read("layer;rber\n7;0\n7.0;0\n7E+00;0\ntop;0")
    assert [rate.wordline for rate in found.error_rates] == ["7", "7", "7", "top"]


def test_mixed_marks_are_pointed_out(read):
    read("pe;rber\n1,00;0.5", warns=["both decimal points and decimal commas"])


@pytest.mark.parametrize(
    ("column", "text", "hours"),
    [
        ("Retention (days)", "2", 48),
        ("retention_months", "3", 2190),
        ("RetentionTime [h]", "1,5", 1.5),
        ("retention", "3 months", 2190),
        ("retention", "0", 0),
        ("retention_days", "12 h", 12),
        ("Days", "1", 24),
    ],
)
def test_durations(read, column, text, hours):
    assert read(f"{column};rber\n{text};0").error_rates[0].condition.hours == hours


def test_temperatures(read):
    def celsius(table, **options):
        return read(table, **options).error_rates[0].condition.celsius

    assert celsius("Temperature (°C),rber\n85,0") == 85
    assert celsius("temp_k,rber\n358.15,0") == 85
    assert celsius(f"temp,rber\n{MINUS}40 °C,0") == -40
    assert celsius("temp,rber\n85,0\n25,0", warns=["degrees Celsius"]) == 85
