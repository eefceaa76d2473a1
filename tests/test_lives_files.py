"""Files with a row for each life. The answers for data/files/ are independent."""

import re

import numpy as np
import pytest
from cases import close
from reading import FILES, INF, answer, spans, warnings_of

import fastmaint as fm


@pytest.mark.parametrize(
    ("command", "scale", "shape"),
    [
        ("meter_log.csv --layout log", 460.1528, 1.049003),
        ("readouts.csv", 2610.311, 0.7861637),
        ("counts.csv", 5395.711, 1.64166),
        ("censor_flag.csv --failed-as 1", 224.9697, 1.12664),
        ("two_age_columns.csv --age-column time_to_failure", 67.44725, 1.010561),
        ("intervals.csv", 1107.449, 1.810314),
        ("failures_only.csv", 825.1606, 2.474088),
        ("censor_letters.csv", 92.24866, 1.686545),
        ("spaces.txt", 416.7086, 4.252286),
        ("register.csv --time-unit year", 55.88794, 2.61502),
        ("work_orders.csv --layout log --as-of 2025-12-31", 622.079, 1.863488),
    ],
)
def test_files_give_their_known_fits_without_a_warning(command, scale, shape, capsys):
    file, *flags = command.split()
    fitted, told = answer(capsys, "fit", FILES / file, *flags)
    assert fitted["parameters"] == close({"scale": scale, "shape": shape}, 2e-6)
    assert "warning" not in told
    assert 2 <= len(told.splitlines()) <= 3
    assert all(note in told for note in fitted["notes"][:2])


@pytest.mark.parametrize(
    ("file", "named"),
    [
        ("meter_log.csv", "'engine' repeat with rising ages.*--layout log"),
        ("censor_flag.csv", "1 was taken as still running.*--failed-as 1"),
        ("two_age_columns.csv", "'age'.*'time_to_failure'.*--age-column"),
    ],
)
def test_a_second_reading_is_named_with_its_flag(file, named, capsys):
    assert re.search(f"warning: .*{named}", answer(capsys, "fit", FILES / file)[1])


def test_the_account_names_columns_values_and_counts(read):
    assert read("tag,Hours,State,site / a,5,F,x / b,7,S,y / c,9,S,z").notes == (
        "records.csv: 3 rows, with 'Hours' as the age, 'State' as the status. "
        "Ignored: 'tag' and 'site'.",
        "Taken under 'State': 'F' as a failure (1 row), 'S' as still running (2 rows).",
    )


@pytest.mark.parametrize(
    "text",
    [
        "Start,End / ,2 / 2,5 / 6,6 / 7,",
        "Start Time,End Time / *,2 / 2,5 / 6,6 / 7,*",
        "Hours Lower,Hours Upper / 0,2 / 2,5 / 6,6 / 7,",
        "Start age,End age / 0,2 / 2,5 / 6,6 / 7,",
        "Age at last inspection,Age,Status / 0,2,F / 2,5,F / 6,6,F / 7,7,S",
        "left,right / 0,2 / 2,5 / 6,6 / 7,-1",
        "L,R / NA,2 / 2,5 / 6,6 / 7,Inf",
        "time1,time2 / NA,2 / 2,5 / 6,6 / 7,NA",
        "Lower,Upper,Censoring / 2,2,Left / 2,5,Interval / 6,6,Exact / 7,7,Right",
        "Start,End,Type / ,2,Left / 2,5,Interval / 6,6,Failed / 7,,Right",
        "Last Inspected,State F or S,State End Time (hr) / 0,F,2 / 2,F,5 / 6,F,6 / 3,S,7",
        "Last inspection;Time;Event / *;2;1 / 2;5,0;1 / 6;6;1 / ;7;0",
    ],
)
def test_intervals_in_every_tools_form(read, text):
    assert spans(read(text)) == [(0, 2), (2, 5), (6, 6), (7, INF)]


@pytest.mark.parametrize(
    ("text", "is_guess"),
    [
        ("Time,Censor / 3,F / 8,C", False),
        ("Time,Censored / 3,F / 8,T", False),
        ("Time,Failed / 3,F / 8,C", False),
        ("Time,Failed / 3,T / 8,F", False),
        ("time,event / 3,T / 8,F", False),
        ("Time,Zustand / 3,F / 8,S", False),
        ("Cycles,Runout / 3,no / 8,yes", False),
        ("futime,fustat / 3,1 / 8,0", False),
        ("Kilometers,Censoring Indicator / 3,Failed / 8,Censored", False),
        ("Hours to failure,Censor (1=failed) / 3,1 / 8,0", False),
        ('Time,"Status (0=failed, 1=censored)" / 3,0 / 8,1', False),
        ("Failure hours,status / 3,1 / 8,0", False),
        ("time,status / 3,2 / 8,1", True),
        ("time,cens / 3,1 / 8,0", True),
        ("Time,Censor / 3,0 / 8,1", True),
        ("Life / Time   Status / 3      Failed / 8      Still running", False),
        ("Time\t\tStatus / 3\t\t\tF / 8\tS", False),
        ("  time  status /    3 1 /    8 0", False),
        ("installed,removed / 2020-01-01,2020-01-04 / 2020-01-02,9999-12-31 24:00:00", False),
        (
            "start,end,failed / 2020-01-01 01:00 CET,2020-01-04T00:00Z,1 / 2020-01-01 "
            "19:00-05,NULL,0",
            False,
        ),
        ("installed,removed,failed / 100,103,1 / 250,258,0", False),
    ],
)
def test_titles_and_words_of_other_tools(read, text, is_guess):
    records = read(text, **({"as_of": "2020-01-10"} if "2020" in text else {}))
    assert spans(records) == [(3, 3), (8, INF)]
    assert bool(warnings_of(records)) == is_guess


def test_a_table_that_r_wrote(read):
    records = read('"time" "status" / "1" 3 1 / "2" 8 0 / "3" 4 1')
    assert spans(records) == [(3, 3), (8, INF), (4, 4)]


def test_start_and_end_are_ages_unless_all_make_dates_in_the_past(read):
    assert spans(read("Start,End / 12000,15000 / 30000,90000")) == [(12000, 15000), (30000, 90000)]
    assert spans(read("Start,End / 1000,2000 / 2000,2010")) == [(1000, 2000), (2000, 2010)]
    dated = read("Start,End,failed / 43924,43964,1")
    assert (spans(dated), "--lower-column" in warnings_of(dated)) == ([(40, 40)], True)
    ages = read("Start,End / 43924,43964", lower_column="start", upper_column="end")
    assert spans(ages) == [(43924, 43964)]
    watched = read("start,stop,event / 2,5,1 / 3,9,0")
    assert (spans(watched), watched.entry.tolist()) == ([(5, 5), (9, INF)], [2, 3])


def test_entry_dates_and_bare_years(read):
    text = (
        "installed,entry date,ended,failed / 2020-01-01,2020-01-05,2020-01-31,1 / "
        "2020-01-09,2020-01-05,2020-01-10,0"
    )
    assert read(text).entry.tolist() == [4, 0]
    years = read("installed,entry,ended,failed / 1950,1990,2001,1 / 1999,1990,1999,1")
    assert (spans(years), years.entry.tolist(), years.time_unit) == (
        [(51, 51), (0, 1)],
        [40, 0],
        "year",
    )


def test_a_serial_number_is_no_count(read):
    assert read("Number,hours / 1,50 / 2,70 / 3,20 / 4,90").counts.tolist() == [1] * 4
    assert read("Number,hours / 4,50 / 1,70 / 3,20 / 9,90").counts.tolist() == [4, 1, 3, 9]
    assert read("Number,hours / 1,5 / 2,7 / 3,2", count_column="number").counts.tolist() == [
        1,
        2,
        3,
    ]
    assert read("From,To,Failures / 0,5,4 / 5,9,7").counts.tolist() == [4, 7]
    assert "--count-column" in warnings_of(read("No of parts,hours / 5,50 / 9,70 / 7,20"))


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ("Laufzeit,Zustand / 5,failed / 7,running", "no age column among 'Laufzeit'"),
        ("5,failed / 7,running", "no age column among 'column 1'"),
        ("value,unit,result / 5,days,failed / 7,days,running", "no age column among 'value'"),
        ("hours,Ausfall / 5,1 / 7,0", "'Ausfall' looks like one.*--status-column"),
        ("hours,mode / 5,wear / 7,censored", "'mode' looks like one"),
        ("hours / n/a / 7", "line 2.*not a number"),
        ("hours / 5,5 / 7,25", "line 2.*--decimal comma"),
        ("hours status / 5 F / 7 / 9 S", "line 3.*missing"),
        ("Start,End / 5,3", "line 2.*after the end"),
        ("Start,End / *,* / 1,2", "line 2.*open too"),
        ("Time,Status / 5,Interval", "line 2.*--lower-column"),
        ("unit,age,result / A,1,clean / A,2,defect", "--layout histories"),
        ("Equipment,Date,Type / A,2020-01-01,PM", "--layout log"),
    ],
)
def test_what_cannot_be_read_says_what_would_do(read, text, named):
    with pytest.raises(fm.InputError, match=named):
        read(text)


def test_files_without_a_status_or_a_header(read):
    assert spans(read("5 / 7")) == spans(read("hours,x / 5,1 / 7,0", status_column="none"))
    assert read("hours / 5,5 / 7,25", decimal="comma").ages.tolist() == [5.5, 7.25]
    assert spans(read("5,F / 7,S", age_column="column 1")) == [(5, 5), (7, INF)]


def test_a_shuffled_log_is_still_noticed(read):
    header, *rows = (FILES / "meter_log.csv").read_text().replace("engine", "Motor-Nr").splitlines()
    text = " / ".join([header, *np.random.default_rng(1).permutation(rows)])
    assert "--layout log" in warnings_of(read(text))
    assert fm.fit_records(read(text, layout="log")).parameters["scale"] == close(460.1528, 1e-6)


@pytest.mark.parametrize(
    ("title", "cell"),
    [
        ("num", 283),
        ("weights", 1.8),
        ("lower limit", 2),
        ("last inspection", 2019),
        ("time2", 9000),
        ("entry date", 43000),
        ("enter", "bob"),
        ("distance", 70),
        ("2019", 5),
    ],
)
def test_a_column_that_format_1_rightly_ignored_changes_nothing(read, title, cell):
    for text in (
        f"age,status,{title} / 3,1,{cell} / 8,0,{cell}",
        f"installed,ended,status,{title} / 2000-01-01,2000-01-04,1,{cell} / "
        f"2000-01-01,2000-01-09,0,{cell}",
    ):
        records = read(text)
        assert spans(records) == [(3, 3), (8, INF)]
        assert (records.entry.tolist(), records.counts.tolist()) == ([0, 0], [1, 1])


def test_time_beside_time2_is_the_age_unless_it_starts_at_0(read):
    records = read("time,time2,status / 3,5,1 / 8,9,0")
    assert spans(records) == [(3, 3), (8, INF)]
    assert "--entry-column" in warnings_of(records)
    records = read("time,time2,status / 0,5,1 / 8,9,0")
    assert (spans(records), records.entry.tolist()) == ([(5, 5), (9, INF)], [0, 8])


def test_a_last_line_that_holds_only_a_quote_is_skipped_with_a_note(read):
    records = read('age,status / 3,1 / 8,0 / "')
    assert spans(records) == [(3, 3), (8, INF)]
    assert "Line 4 holds only a quote" in " ".join(records.notes)


def test_a_first_row_without_its_number_is_not_taken_for_the_header(tmp_path):
    path = tmp_path / "lives.csv"
    path.write_text("seal,age,status\nS1,n/a,failed\nS2,31.9,failed\n")
    with pytest.raises(fm.InputError, match="line 2: age"):
        fm.read_records(path)
