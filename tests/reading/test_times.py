"""Times are read as people write them, or refused with the cause."""

import pickle
from dataclasses import replace
from datetime import date, datetime, time, timedelta

import duckdb
import numpy as np
import openpyxl
import pandas as pd
import pytest

from funnel_lib.reading import _cells, read_table
from funnel_lib.reading import times as times_module
from funnel_lib.reading._log_rows import fetch_rows
from funnel_lib.reading.calendar import Timing
from funnel_lib.reading.times import TimeReader, as_numbers, as_stamps, join_clock

MOMENTS = [datetime(2025, 3, 30, 0, 0), datetime(2025, 3, 30, 6, 30), datetime(2025, 3, 31, 16, 5)]
SECONDS = [0, 23400, 57900]


def read(cells, **options):
    return as_stamps(TimeReader([], **options).read(pd.Series(cells, name="t")).wall).tolist()


def joined(days, clocks, **options):
    return join_clock(pd.DataFrame({"day": days, "at": clocks}), ["day", "at"], **options)


@pytest.mark.parametrize(
    "days",
    [
        [f"{at:%Y-%m-%d}" for at in MOMENTS],
        [f"{at:%d/%m/%Y}" for at in MOMENTS],
        [f"{at:%b %d, %Y}" for at in MOMENTS],
        [f"{at:%Y-%m-%d} 00:00:00.000" for at in MOMENTS],
        [at.date() for at in MOMENTS],
        pd.DatetimeIndex(MOMENTS).normalize(),
        [45746, 45746, 45747],
        [20250330, 20250330, 20250331],
    ],
)
@pytest.mark.parametrize(
    "clocks",
    [
        ["00:00", "6:30", "16:05:00"],
        ["12:00 am", "6:30 AM", "4:05PM"],
        ["0000", "0630", "1605"],
        [0, 630, 1605],
        [0.0, 63000.0, 160500.0],
        SECONDS,
        [round(seconds / 86400, 5) for seconds in SECONDS],
        [at.time() for at in MOMENTS],
        [timedelta(seconds=seconds) for seconds in SECONDS],
        [datetime(1899, 12, 30) + timedelta(seconds=seconds) for seconds in SECONDS],
    ],
)
def test_a_date_and_its_clock_are_joined_whatever_their_types(days, clocks):
    assert read(joined(days, clocks)) == MOMENTS


def test_a_clock_keeps_its_zone_and_may_end_the_day():
    assert read(joined(["2025-01-31"], ["24:00"])) == [datetime(2025, 2, 1)]
    assert read(joined(["2025-01-31"], ["09:00 EST"]), timezone="UTC")[0].hour == 14
    assert [at.hour for at in read(joined(["2025-01-31"] * 3, [7, 15, 23]))] == [7, 15, 23]
    assert [at.hour for at in read(joined(["2025-01-31"] * 2, [25200, 54000]))] == [7, 15]


@pytest.mark.parametrize(
    ("days", "clocks", "message"),
    [
        (["06:30"], ["2025-03-31"], "Name the date column first"),
        ([630], [20250331], "Name the date column first"),
        ([time(6, 30)], [date(2025, 3, 31)], "Name the date column first"),
        (["2025-03-30", "2025-03-31"], ["06:30", "?"], "'2025-03-31' in “day” and nothing in “at”"),
        (["2025-03-30", None], ["06:30", "07:00"], "'07:00' in “at” and nothing in “day”"),
        (["2025-03-31 14:00"], ["06:30"], "'2025-03-31 14:00', which is not a date alone"),
        (["2025-03-31"], ["2025-04-01"], "'2025-04-01', which is not a time of day"),
        (["2025-03-31"] * 3, [630, 1400, 9999], "'9999', which is not a time of day"),
        (["2025-03-31"], [61000], "could be seconds from midnight or"),
    ],
)
def test_a_doubtful_pair_of_columns_is_refused(days, clocks, message):
    with pytest.raises(ValueError, match=message):
        joined(days, clocks)


def test_half_a_time_is_never_midnight():
    halves = joined(["2025-03-31", None, "2025-03-31"], [None, "07:00", "07:00"], allow_halves=True)
    assert halves.isna().tolist() == [True, True, False]
    assert joined([None, "NA"], ["00:00", None]).isna().all()
    assert read(joined([None], [None])) == [pd.NaT]


def test_timing_holds_two_columns_under_one_name():
    timing = Timing(["day", "at"], event_time=["onset"])
    for copy in (timing, replace(timing, shift="8h"), pickle.loads(pickle.dumps(timing))):
        assert (copy.time, copy.time_columns) == ("day + at", ("day", "at"))
        assert (copy.event_time, copy.event_columns) == ("onset", ("onset",))
    with pytest.raises(ValueError, match=r"event_time \(--event-time\) takes one column"):
        Timing("t", event_time=["a", "b", "c"])


WARD = pd.DataFrame(
    {
        "who": 7,
        "day": [at.date() for at in MOMENTS],
        "at": [at.time() for at in MOMENTS],
        "stamp": MOMENTS,
        "risk": [0.1, 0.2, 0.3],
        "asked": "1",
        "weight": "2",
        "bed": "A",
    }
)


@pytest.mark.parametrize("container", [pd.DataFrame, duckdb.from_df])
def test_rows_arrive_joined_and_with_every_role(container):
    roles, timing = {"id": "who", "request": "asked"}, Timing(["day", "at"], "8h", ["day", "at"])
    table, copies, _ = fetch_rows(
        container(WARD), {"risk": 1}, roles, timing, {}, numeric=["weight"], also="bed".__eq__
    )
    assert read(table.sort_values("risk")["day + at"]) == MOMENTS
    assert table[["asked", "weight", "bed"]].to_numpy().tolist() == [[1, 2, "A"]] * 3
    assert np.array_equal(copies, [1, 1, 1])


@pytest.mark.parametrize(("merge", "expected"), [(True, [1, 2]), (False, [1, 1, 1])])
def test_an_engine_can_keep_exact_times(merge, expected):
    asked = duckdb.from_df(WARD), {"risk": 1}, {"id": "who"}, Timing("stamp", "8h"), {}
    assert sorted(fetch_rows(*asked, merge=merge)[1]) == expected


def in_utc(cells, notes=None, **options):
    reader = TimeReader([] if notes is None else notes, **options)
    return as_stamps(reader.read(pd.Series(cells, name="t")).instant).strftime("%H:%M").tolist()


@pytest.mark.parametrize(
    "form",
    [
        "%Y-%m-%d %H:%M:%S.%f",
        "%Y-%m-%dT%H:%M:%S.%f+05:30",
        "%d/%m/%Y %H:%M:%S.%f",
        "%m/%d/%y %I:%M:%S.%f %p",
        "%d%b%Y:%H:%M:%S.%f",
        "%d.%m.%Y %H.%M.%S.%f +01:30",
        "%a %d %b %Y, %H:%M:%S,%f utc",
    ],
)
def test_any_moment_is_read_back_as_it_was_written(form):
    seconds = np.random.default_rng(0).integers(0, 4 * 86400 * 40, 300) / 4
    moments = [datetime(2024, 2, 1) + timedelta(seconds=second) for second in seconds]
    texts = [at.strftime(form) for at in moments]
    assert read([*texts, "?", None]) == [*moments, pd.NaT, pd.NaT]
    if "/" in form:  # hours of one digit and of two
        assert read([text.replace(" 0", " ") for text in texts]) == moments


@pytest.mark.parametrize("marker", sorted(_cells._MISSING | _cells._DOUBTFUL))
def test_what_is_missing_among_scores_is_missing_among_times(marker):
    assert np.isnan(as_numbers(pd.Series(["480", marker]))).tolist() == [False, True]
    for cell in ("2025-03-30 06:30", "30/03/2025 06:30", "45746.27083"):
        assert read([cell, marker]) == [MOMENTS[1], pd.NaT]


@pytest.mark.parametrize(
    ("cells", "culprit"),
    [
        (["14309", "14789", "tbc"], "'tbc', but the times are plain numbers"),
        (["2025-03-30 06:30", "2025-03-30 06:75"], "'2025-03-30 06:75'"),
        (["2025-03-30 06:30", "2025-03-30 24:30"], "'2025-03-30 24:30'"),
        (["30/03/2025 06:30", "0"], "'0'"),
        ([45746.25, 45747.5, 0], "has 0 among what look like Excel dates"),
        ([1743429600, 1743429700, -1], "has -1 among what look like Unix seconds"),
        ([20250330, 20250331, 99999999], "'99999999'"),
        ([202503301400, 202503311400, 0], "'0'"),
        (["2025-03-30 06:30Z", "2025-03-30 07:30"], "such as '2025-03-30 07:30'"),
        (["2025-03-30", "2025-03-31", "2025-04"], "'2025-04'"),
    ],
)
def test_a_refusal_names_the_cell(cells, culprit):
    with pytest.raises(ValueError, match=culprit):
        read(cells)


@pytest.mark.parametrize(
    ("program", "start", "size"),
    [("SAS", (1960, 1, 1), 1), ("Stata", (1960, 1, 1), 1000), ("SPSS", (1582, 10, 14), 1)],
)
def test_counts_from_another_epoch_are_named_and_the_way_on_works(program, start, size):
    moment = datetime.now().replace(microsecond=0) - timedelta(days=400)
    count = (moment - datetime(*start)).total_seconds() * size
    with pytest.raises(ValueError, match=f"{program} counts .* {moment:%Y-%m-%d}") as refusal:
        read([count, None])
    less = int(str(refusal.value).split()[-3].replace(",", ""))
    assert read([count - less]) == [moment]


@pytest.mark.parametrize("year", [1985, 2025, datetime.now().year, 2150])
def test_unix_seconds_are_read_if_past_or_moved_far_ahead(year):
    assert read([(datetime(year, 6, 1) - datetime(1970, 1, 1)).days * 86400])[0].year == year


@pytest.mark.parametrize(
    ("letters", "timezone", "expected", "noted"),
    [
        ("CST", "Asia/Shanghai", "04:00", False),
        ("CST", "Asia/Singapore", "04:00", False),
        ("CST", "America/Chicago", "18:00", False),
        ("CST", "America/Havana", "17:00", False),
        ("CST", "America/New_York", "18:00", True),
        ("CST", None, "18:00", True),
        ("CST +0800", None, "04:00", False),
        ("BST", "Asia/Dhaka", "06:00", False),
        ("BST", "Europe/London", "11:00", False),
        ("PST", "Asia/Manila", "04:00", False),
        ("IST", "Asia/Kolkata", "06:30", False),
        ("IST", "Asia/Jerusalem", "10:00", False),
        ("AEDT", "Australia/Sydney", "01:00", False),
        ("GMT+2", "Europe/London", "10:00", False),
    ],
)
def test_an_abbreviation_means_what_it_does_in_the_wards_zone(letters, timezone, expected, noted):
    notes = []
    assert in_utc([f"2025-01-15 12:00 {letters}"], notes, timezone=timezone) == [expected]
    assert any("is read as UTC-6" in note for note in notes) == noted


def test_an_unknown_abbreviation_asks_for_the_zone():
    with pytest.raises(ValueError, match=r"12:00 IST'.*timezone \(--timezone\)"):
        read(["2025-01-15 12:00 IST"])


@pytest.mark.parametrize(
    ("timezone", "repeated", "first_pass"),
    [
        ("Europe/London", "2025-10-26 01:30", "00:30"),
        ("Europe/Dublin", "2025-10-26 01:30", "00:30"),
        ("America/New_York", "2025-11-02 01:30", "05:30"),
        ("Australia/Sydney", "2025-04-06 02:30", "15:30"),
    ],
)
def test_a_repeated_hour_is_read_as_its_first_pass(timezone, repeated, first_pass):
    assert in_utc([repeated], timezone=timezone) == [first_pass]


def test_letters_tell_the_two_passes_apart():
    passes = ["2025-11-02 01:30 EDT", "2025-11-02 01:30 EST"]
    assert in_utc(passes, timezone="America/New_York") == ["05:30", "06:30"]


def test_a_python_with_no_zones_is_told_to_install_them(monkeypatch):
    monkeypatch.setattr(times_module, "available_timezones", set)
    monkeypatch.setattr(times_module, "ZoneInfo", {}.__getitem__)
    with pytest.raises(ValueError, match="pip install tzdata"):
        TimeReader([], timezone="Europe/London")


def test_date_cells_stored_to_five_decimals_keep_their_hour(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["t"])
    for hour in range(24):
        book.active.cell(hour + 2, 1, round(45746 + hour / 24, 5)).number_format = "d/m/yy h:mm"
    book.save(tmp_path / "log.xlsx")
    expected = [datetime(2025, 3, 30, hour) for hour in range(24)]
    assert read(read_table(tmp_path / "log.xlsx")["t"]) == expected


def test_dates_and_clocks_are_found_however_late_they_come():
    midnights = np.r_[np.nan, [2 * 86400.0] * 300, np.nan, 0, 2 * 86400]
    assert times_module.Times(midnights).days.tolist() == [0, 2]
    assert times_module.Times(midnights).dates_alone
    assert not times_module.Times(np.r_[midnights, 60]).dates_alone
    assert not times_module.Times(midnights[:1]).dates_alone
