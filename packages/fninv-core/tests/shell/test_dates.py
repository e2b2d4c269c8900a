"""The x of a series is the time that was meant, or a message names the way out."""

import datetime
import zoneinfo

import numpy as np
import pytest

from fninv.tables import read_table

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def times(text, x=None, **options):
    data = text.replace(" / ", "\n").encode()
    return (
        read_table("t.csv", data=data, **options).series(x, "v" if ",v" in text else None).columns[0].values
    )


def expect(found, expected):
    assert found.dtype.kind == "M"
    assert found.astype("M8[us]").tolist() == np.array(expected.split(), "M8[us]").tolist()


@pytest.mark.parametrize(
    "spelling",
    [
        *("%Y-%m-%d", "%Y/%m/%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d %b %Y", "%B %d, %Y", "%d-%b-%y"),
        *("%A %d %B %Y", "%Y-%m-%dT%H:%M", "%Y-%m-%d %H:%M:%S.%f", "%m/%d/%Y %I:%M %p", "%Y-%m-%dT%H:%M:%SZ"),
        *("%Y%m%d", "%Y%m%d%H%M", "%Y%m%dT%H%M%SZ", "%Y-%j", "%G-W%V-%u", "%d%b%y:%H:%M:%S", "%Y-%b-%d"),
        *("%a %b %d %H:%M:%S UTC %Y", "%d/%b/%Y:%H:%M:%S +0000", "%B %dth, %Y at %I:%M%p", "%H:%M %d.%m.%Y"),
        "%Y\u5e74%m\u6708%d\u65e5",
    ],
)
def test_usual_spellings(spelling):
    moments = [datetime.datetime(2024, 2, 1, 13, 30), datetime.datetime(1999, 12, 31, 0, 5)]
    found = times("when;y\n" + "".join(f"{moment:{spelling}};1\n" for moment in moments))
    assert found.tolist() == [m if "%M" in spelling else m.date() for m in moments]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("d,v / 2024-02,5 / 2024M03,5 / Apr 2024,5 / 5/2024,5", "2024-02 2024-03 2024-04 2024-05"),
        ("d,v / 2024-Q1,0 / 2024Q2,0 / Q3 2024,0 / 4Q24,0", "2024-01 2024-04 2024-07 2024-10"),
        ("d,v / 2020-W53,0 / 2021W01,0 / 2025-W01,0", "2020-12-28 2021-01-04 2024-12-30"),
        ("d,v / Dec-23,0 / Jan-24,0", "2023-12 2024-01"),
        ("d,v / 1772-01-01 00:00:00.25,5", "1772-01-01T00:00:00.25"),
        ("d,v / 2024-02-01T12:30+02:00,5 / 2024-02-01 24:00Z,5", "2024-02-01T10:30 2024-02-02"),
        ("t,v / 2024-01-01 00:00 UTC-05:00,5 / 2024-01-01 00:00 GMT+3,5", "2024-01-01T05 2023-12-31T21"),
        ("t,v / Mon Jan 01 2024 06:00:00 GMT+0300 (Moscow Standard Time),3", "2024-01-01T03"),
        ("t,v / 2024-01-01 00:00 EST,0 / 2024-07-01 02:00 CEST,4", "2024-01-01T05 2024-07-01"),
        ("t,v / 2024-01-01 00:00 CST,0 / 2024-07-01 00:00 CDT,4", "2024-01-01T06 2024-07-01T05"),
        ("t,v / 2024-07-01 02:00 Europe/Paris,0", "2024-07-01"),
        ("d,v / 01/01/2020,0 / 01/01/2021,0", "2020 2021"),
        ("t,v / 2024-01-01 00:00 (EST),0 / 2024-01-01 00:00 (UTC+01:00),4", "2024-01-01T05 2023-12-31T23"),
        (
            "d,v / 31-Dec-50,0 / 31-Dec-68,0 / 31-Jan-69,0 / 31-Jan-20,0",
            "1950-12-31 1968-12-31 1969-01-31 2020-01-31",
        ),
        ("t,v / 1871.1,0 / 1871.12,0 / 1872.01,0", "1871-10 1871-12 1872-01"),
        ("date,Hour_UTC,v / 2024-01-01,6,0", "2024-01-01T06"),
        ("month,v / 202311,0 / 202312,30", "2023-11 2023-12"),
        ("n,v / 202312,0 / 202401,30", "2023-12 2024-01"),
        ("week,v / 202405,0 / 202406,7", "2024-01-29 2024-02-05"),
        ("date,v / 2024060,0", "2024-02-29"),
        ("year,month,day,v / 2024,2,1,5 / 2024,NA,1,5", "2024-02-01"),
        ("Day,Month,Year,v / 1.0,Feb,2024.0,5", "2024-02-01"),
        ("year,month,v / 2024,2,5", "2024-02"),
        ("year,doy,v / 2020,2,1 / 2020,366,2", "2020-01-02 2020-12-31"),
        ("year,day,v / 2020,2,1 / 2020,40,2", "2020-01-02 2020-02-09"),
        ("year,quarter,v / 2020,2,0 / 2020,Q3,0", "2020-04 2020-07"),
        ("year,week,v / 2024,5,0", "2024-01-29"),
        ("year,month,day,hour,v / 2024,1,1,12,12", "2024-01-01T12"),
        ("#YY MM DD hh mm y / 2024 01 02 03 04 5", "2024-01-02T03:04"),
        ("date,hour,min,max,v / 2024-01-01,6,1,9,0", "2024-01-01T06"),
        ("date,v,hour / 20240101,0,6", "2024-01-01T06"),
        ("date,site,time,v / 2024-01-01,a,0630,0", "2024-01-01T06:30"),
        ("date,hr,v / 2024-01-01,72,0", "2024-01-01"),
        ("t,v / 2024-01-01 10:00-11:00,0 / 2024-01-01 11:00-11:00,0", "2024-01-01T21 2024-01-01T22"),
        ("2024-02-01 12:30 5", "2024-02-01T12:30"),
        ("1/31/2024 1:30 PM 5 / 1/31/2024 2:30 AM 5", "2024-01-31T13:30 2024-01-31T02:30"),
        (
            "datetime,tz_cd,v / 2024-11-03 01:30,EDT,0 / 2024-11-03 01:30,EST,0",
            "2024-11-03T05:30 2024-11-03T06:30",
        ),
    ],
)
def test_periods_zones_and_several_columns(text, expected):
    expect(times(text), expected)


@pytest.mark.parametrize(
    ("text", "x", "expected"),
    [
        ("year,doy,v / 2020,2,1", "year,doy", "2020-01-02"),
        ("year,quarter,v / 2020,2,1", "quarter,year", "2020-04"),
        ("a,b,v / 2020,2,1", "a,b=week", "2020-01-06"),
        ("a,b,c,d,v / 2020,2,3,4,1", "1,2,3,4", "2020-02-03T04"),
        ("a,b,c,v / 31,1,2020,1", "a,b,c", "2020-01-31"),
        ("a,b,c,v / 1,Feb,2020,1", "a,b,c", "2020-02-01"),
        ("a,b,v / 2020,11,1 / 2020,12,1", "a,b", "2020-11 2020-12"),
        ("a,b,v / 2020,Q2,1", "a,b", "2020-04"),
        ("a,b,v / 20200102,06:30,1", "a,b", "2020-01-02T06:30"),
        ("date,hour,v / 2020-01-02,6,1", "date", "2020-01-02"),
        ("date,time,v / 2020-01-02,15,1 / 2020-01-02,100,1", "date,time", "2020-01-02T00:15 2020-01-02T01"),
    ],
)
def test_columns_that_are_asked_for(text, x, expected):
    expect(times(text, x), expected)


@pytest.mark.parametrize(
    ("text", "message", "options", "expected"),
    [
        ("01/02/2024,1 / 03/04/2024,2", "line 1.*--dates", {"dates": "mdy"}, "2024-01-02 2024-03-04"),
        ("d,v / 24-Jan-05,0 / 24-Jan-06,1", "--dates", {"dates": "ymd"}, "2024-01-05 2024-01-06"),
        ("d,v / 24-Jan-05,0 / 24-Jan-06,1", "--dates", {"dates": "dmy"}, "2005-01-24 2006-01-24"),
        ("d,v / 24/01/13,0 / 24/01/14,1", "--dates", {"dates": "ymd"}, "2024-01-13 2024-01-14"),
        ("d,v / Jan-24,0 / Jan-25,1", "--dates mdy", {"dates": "mdy"}, "2024 2025"),
        ("d,v / 24-Jan,0 / 24-Feb,1", "--dates", {"dates": "ymd"}, "2024-01 2024-02"),
        ("d,v / 2010-11,0 / 2011-12,1", "two years", {"dates": "ymd"}, "2010-11 2011-12"),
        ("date,v / 31012024,0 / 1022024,1", "--dates", {"dates": "dmy"}, "2024-01-31 2024-02-01"),
        ("date,v / 240131,0 / 240201,1", "--dates", {"dates": "ymd"}, "2024-01-31 2024-02-01"),
        ("d,v / 2024-01-01 06:00 IST,0", "--zone", {"zone": "+05:30"}, "2024-01-01T00:30"),
        (
            "d,v / 2024-01-01 06:00+01,0 / 2024-01-01 06:00,0",
            "line 3.*--zone",
            {"zone": "CET"},
            "2024-01-01T05 " * 2,
        ),
        (
            "d,v / 2024-01-01 23:00 EST,0 / 2024-01-02,0",
            "line 3.*--zone",
            {"zone": "EST"},
            "2024-01-02T04 2024-01-02T05",
        ),
        ("d,v / 2024-01-01,0 / 9999-99-99,0", "--missing 9999", {"missing": "9999-99-99"}, "2024"),
    ],
)
def test_the_flag_in_the_message_settles_it(text, message, options, expected):
    with pytest.raises(ValueError, match=message):
        times(text)
    expect(times(text, **options), expected)


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("13/01/2024", "01/13/2024"),
        ("13/01/24", "31/02/24"),
        ("2023-02-28", "2023-02-29"),
        ("1 May 2020", "May"),
        ("2021-W52", "2021-W53"),
        ("2021-Q4", "2021-Q5"),
        ("2021-01-01 1:00 PM", "2021-01-01 13:00 PM"),
        ("2021-01-01 00:59", "2021-01-01 00:60"),
    ],
)
def test_what_is_no_date_is_named(first, second):
    with pytest.raises(ValueError, match=f'line 2.*"{second}" is not a date'):
        times(f"{first},1 / {second},2")


@pytest.mark.parametrize("text", ["a,b,v / 2020,1,0 / 2020,4,0", "a,b,v / 2020,12,0 / 2020,13,0"])
def test_a_number_after_a_year_need_not_be_a_month(text):
    with pytest.raises(ValueError, match="--x 1=year,2=month"):
        times(text, "a,b")


def test_a_part_that_we_do_not_know_is_not_ignored():
    text = "year,period,v / 2020,Q01,0 / 2020,Q02,1"
    with pytest.raises(ValueError, match=r'"period" may be a part.*--x'):
        times(text)
    expect(times(text, "year,period"), "2020-01 2020-04")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("t,v / 2024-01-01 10:00-11:00,0 / 2024-01-01 12:00-13:00,0", "span of two times"),
        ("Jahr;Monat;y / 2024;Jan;1 / 2024;M\u00e4r;2", '"Monat" may be a part'),
        ("t,v / 12:00,1 / 13:00,2", "nor is any other cell"),
    ],
)
def test_what_only_looks_like_a_time_is_refused(text, message):
    with pytest.raises(ValueError, match=message):
        times(text)


def test_numbers_stay_numbers_unless_they_are_evidently_dates():
    assert times("x,v / 200001,0 / 200002,0").tolist() == [200001, 200002]
    assert times("time,v / 1701011200,0 / 1701011201,0").tolist() == [1701011200, 1701011201]
    assert times("month,v / 202312,0 / 202401,0", dates="none").tolist() == [202312, 202401]


def test_local_times_agree_with_zoneinfo():
    zone, start = zoneinfo.ZoneInfo("America/New_York"), datetime.datetime(2024, 1, 1, tzinfo=datetime.UTC)
    moments = [start + datetime.timedelta(minutes=97 * step) for step in range(3000)]
    text = "t,v\n" + "".join(f"{moment.astimezone(zone):%Y-%m-%d %H:%M},0\n" for moment in moments)
    assert times(text, zone=zone.key).tolist() == [moment.replace(tzinfo=None) for moment in moments]
    with pytest.raises(ValueError, match="twice or never"):
        times("t,v / 2024-11-03 01:30,0", zone=zone.key)
