"""Pages, counts, sweeps, offsets and pivot tables."""

import pytest

from flashsim.base.errors import InputError


@pytest.mark.parametrize(
    "table",
    [
        "pe,page type,RBER\n5,LSB,0.1\n5,CSB,0.2\n5,MSB,0.3",
        "pe,page,RBER\n5,lower,0.1\n5,Middle page,0.2\n5,UP,0.3",
        "pe,page,RBER\n5,LP,0.1\n5,UP,0.2\n5,XP,0.3",
        "pe,page,RBER\n5,0,0.1\n5,1,0.2\n5,2,0.3",
        "pe,LSB RBER,CSB RBER,RBER (MSB)\n5,0.1,0.2,0.3",
        "RBER\npe,Lower page,Middle page,Upper page\n5,0.1,0.2,0.3",
        "pe,bits read,LSB FBC,CSB fail bits,MSB bit errors\n5,10,1,2,3",
    ],
)
def test_pages(read, table):
    assert [(r.page, r.value) for r in read(table, 8).error_rates] == [(0, 0.1), (1, 0.2), (2, 0.3)]


def test_the_names_of_pages_are_kept_with_their_numbers(read):
    found = read("page,rber\nLP,0.1\nUP,0.2\nXP,0.3\nall,0.2", 8)
    assert found.page_names == ((0, "LP"), (1, "UP"), (2, "XP"))


def test_a_column_that_numbers_a_blocks_pages_is_not_a_page_type(read):
    found = read("pe,page,rber\n5,17,0.1\n6,18,0.2", 8, warns=["'page' is not known"])
    assert [rate.page for rate in found.error_rates] == [None, None]


def test_lsb_beside_a_voltage_is_a_unit(read):
    assert read("state,mean (LSB)\n0,5\n1,9").moments[1].mean == 9


@pytest.mark.parametrize(
    "table",
    [
        'pe,bit errors,page bytes\n5,0,"1,000"\n6,16,"1,000"',
        "pe,No. of fail bits,bits\n5,0,8000\n6,16,",
        "pe,rber,FBC,bits\n5,0,0,8000\n6,0.002,16,8000",
    ],
)
def test_counts_of_errors(read, table):
    assert [(r.value, r.bits) for r in read(table).error_rates] == [(0, 8000), (0.002, 8000)]


@pytest.mark.parametrize(
    ("header", "size", "bits", "warning"),
    [
        *(("bytes", k, 8 * 16_384, "read as 1,024") for k in ("16K", "16k", "16 KB", "16kB")),
        ("page size (KB)", "16", 8 * 16_384, "read as 1,024"),
        ("bytes", "16 KiB", 8 * 16_384, None),
        ("bytes (KiB)", "16", 8 * 16_384, None),
        ("bytes (KiB)", "16000 B", 8 * 16_000, None),
        ("bytes", "0.5 MiB", 8 * 524_288, None),
        ("bits", "100k", 100_000, "read as 1,000"),
        ("bits", "128 Kibit", 131_072, None),
    ],
)
def test_a_kilo_in_a_size_is_never_guessed_in_silence(read, header, size, bits, warning):
    table = f"pe,bit errors,{header}\n3k,10,{size}\n4k,20,{size}"
    columns = {header: "bytes"} if "size" in header else None
    first, _ = read(table, columns=columns, warns=[warning] * bool(warning)).error_rates
    assert (first.condition.pe_cycles, first.bits, first.value) == (3000, bits, 10 / bits)


def test_a_renamed_count_does_not_lose_its_multiple_in_silence(read):
    table, columns = "Fehler (k),bits\n2,8000", {"Fehler (k)": "bit_errors"}
    read(table, columns=columns, warns=["read as written, not as k"])


def histogram(counts, state=0):
    """None leaves a bin's row out."""
    rows = (f"{state},{volts},{count}" for volts, count in enumerate(counts) if count is not None)
    return "\n".join(["state,voltage,count", *rows])


@pytest.mark.parametrize(
    ("table", "warning"),
    [
        (histogram([1, 90, "", 90, 1]), ":4: column 'count': an empty count is read as 0 (1 in"),
        (histogram(["", 1, 5, 1, ""]), ":2: column 'count': an empty count is read as 0 (2 in"),
        (histogram([1, 90, None, 90, 1]), ":3: a count is missing above the voltage 1 of state 0"),
        (histogram([1, 90, None, None, 90, 1]), "missing above the voltage 1"),
        (histogram([1e-6, 0.5, None, 0.5, 1e-6]), "missing above the voltage 1"),
        (histogram([1, 90, 500, 200]), ":5: a count is missing above the voltage 3"),
        (histogram([200, 500, 90, 1]), ":2: a count is missing below the voltage 0"),
        (histogram([1, 90, 500, 90, 1]) + "\n0,1,80\n0,3,80", "from a repeat at the voltage 2"),
        ("voltage,ER,P1\n0,1,\n1,90,1\n2,,5\n3,90,1\n4,1,", "above the voltage 1 of state 0"),
        (histogram([1, 90, 0, 90, 1]), None),
        (histogram([1, None, 2, 90, 9000, 400]), None),
        (histogram([0, 200, 500, 200, 0]), None),
        ("voltage,cells below\n0,0\n1,90\n2,\n3,500\n4,590", None),
    ],
)
def test_a_bin_that_should_hold_cells_is_not_empty_in_silence(read, table, warning):
    assert read(table, warns=[warning] * bool(warning)).histograms


@pytest.mark.parametrize(
    "table",
    [
        "RBER\nretention \\ P/E cycles,500,1500\n1 day,0.1,0.2\n2 days,0.3,0.4",
        'RBER\nRetention (days) / P/E cycles,500,"1,500"\n1,0.1,0.2\n2,0.3,0.4',
        "RBER\nP/E cycles \\ retention,1 day,2 days\n500,0.1,0.3\n1500,0.2,0.4",
        "RBER\nPEC \\ retention (h),24,48\n500,0.1,0.3\n1500,0.2,0.4",
        "RBER,,\n,P/E cycles,\nretention,500,1.5k\n1 day,0.1,0.2\n2 days,0.3,0.4",
        "RBER\nretention,PEC=500,PEC=1500\n1 day,0.1,0.2\n2 days,0.3,0.4",
    ],
)
def test_pivots_either_way_round(read, table):
    found = {(r.condition.hours, r.condition.pe_cycles): r.value for r in read(table).error_rates}
    assert found == {(24, 500): 0.1, (24, 1500): 0.2, (48, 500): 0.3, (48, 1500): 0.4}


@pytest.mark.parametrize(
    "table",
    [
        "read level,cells below\n0,0\n2,5\n4,25\n8,30",
        "Vread,cells above\n8,0\n4,5\n2,25\n0,30",
    ],
)
def test_sweeps_from_below_and_from_above(read, table):
    (found,) = read(table).histograms
    bins = zip(found.edges, found.edges[1:], found.counts, strict=False)
    assert [each for each in bins if each[2]] == [(0, 2, 5), (2, 4, 20), (4, 8, 5)]
    assert found.state is None


def test_offsets_are_from_the_fixed_references(read):
    one, every = read("boundary,read offset,rber\n2,-4,0.1\nall,4,0.2").error_rates
    assert (one.boundary, one.offset, every.boundary, every.offset) == (2, -4, None, 4)
    assert one.condition.read == "fixed"


RISING = "state,voltage,count\n" + "\n".join(f"0,{v},{min(v, 6)}" for v in range(9))


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (RISING, "look cumulative.*=cells_below"),
        (RISING.replace("count", "cells above"), "must fall"),
        ("pe,V1,V2,V3\n5,0.21,0.52,0.83", "may be a read voltage"),
        ("pe,V1,V2,V3\n5,-1.2,2.5,3.8", "may be a read voltage"),
        ("scheme,rber\nTLC,0.1", "has 8 levels, and --levels is 4"),
        ("pe,fail bits\n5,3", "needs the `bits`"),
        ("fail bits,bytes\n9,1", "more errors than the 8 bits"),
        ("fail bits,bits\n9,16 KB", "not a number of bits"),
        ("page,rber\nCSB,0.1", "no page 'csb'"),
        ("page,cer\nLSB,0.1", "not given for one page"),
        ("read,offset,rber\noptimal,2,0.1", "this read is optimal"),
    ],
)
def test_refusals(read, table, message):
    with pytest.raises(InputError, match=rf"chip\.csv:2: .*{message}"):
        read(table)


def test_a_flag_settles_each_doubt(read):
    assert read(RISING, columns={"count": "cells_below"}).histograms[0].counts.sum() == 6
    assert read(RISING, columns={"count": "cells_in_bin"}).histograms[0].counts.sum() == 33
    found = read("pe,V1\n5,0.21", columns={"V1": "V1 cell_error_rate"})
    assert found.error_rates[0][1:3] == ("cell_error_rate", 1)
