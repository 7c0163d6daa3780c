import numpy as np
import polars as pl
import pytest

from tempoblocks import InputError, read_events
from tests.data.reading.helpers import CSV, notices, read, rows, unix

RNG = np.random.default_rng(0)
U, V = RNG.integers(0, 50, (2, 300))
ITEM, RATING = RNG.integers(1000, 1030, 300), RNG.integers(1, 6, 300)
STEPS = np.sort(RNG.integers(0, 5000, 300))
UNIX = RNG.integers(1_600_000_000, 1_700_000_000, 300)


def found(events):
    return tuple(events.origin.columns.values())


@pytest.mark.parametrize(
    ("header", "expected"),
    [
        ("TARGET,Source,Time", ("Source", "TARGET", "Time")),
        ("from_name,to_name,from_id,to_id,ts", ("from_id", "to_id", "ts")),
        ("end_time,start_time,origin,destination", ("origin", "destination", "start_time")),
        ("src_port,dst_port,src_ip,dst_ip,timestamp", ("src_ip", "dst_ip", "timestamp")),
        ("i,j,start,end", ("i", "j", "start")),
        ("start,end,time", ("start", "end", "time")),
        ("id,node1,node2,weight,day", ("node1", "node2", "day")),
        ("PULocationID,DOLocationID,tpep_dropoff_datetime,tpep_pickup_datetime",
         ("PULocationID", "DOLocationID", "tpep_pickup_datetime")),
    ],
)  # fmt: skip
def test_columns_by_name(header, expected):
    width = header.count(",") + 1
    body = "".join(",".join(str(row * column) for column in range(2, width + 2)) + "\n" for row in (3, 1, 2))
    assert found(read(f"{header}\n{body}")) == expected


@pytest.mark.parametrize(
    ("columns", "expected"),
    [
        ((U, V, STEPS), (1, 2, 3)),
        ((STEPS, U, V), (2, 3, 1)),
        ((STEPS, U, ITEM), (2, 3, 1)),
        ((STEPS[::-1], U, V, U % 3, V % 3), (2, 3, 1)),
        ((U, V, RATING, RNG.permutation(STEPS)), (1, 2, 4)),
        ((U, V, STEPS, RNG.random(300)), (1, 2, 3)),
        ((np.sort(U), ITEM, RATING, UNIX), (1, 2, 4)),
        ((np.arange(300), U, V, STEPS), (2, 3, 4)),
        ((U, V, UNIX, UNIX + RATING), (1, 2, 3)),
        ((U, V, np.arange(300)), (1, 2, 3)),
    ],
)
def test_columns_by_value(columns, expected):
    assert found(read_events(np.column_stack(columns))) == expected


def test_ambiguity_lists_the_candidates():
    with pytest.raises(InputError, match=r"--time [34], or --time [34]"):
        read_events(np.column_stack([U, V, RNG.random(300), RNG.random(300)]))
    with pytest.raises(InputError, match='--source "src_ip" --target "dst_ip", or --source "src_user"'):
        read("src_ip,dst_ip,src_user,dst_user,time\na,b,c,d,1\n")
    with pytest.raises(InputError, match="--source"):
        read("time,pupil,verb,book\n1,ann,opens,x\n2,bo,shuts,y\n")


def test_a_weight_is_not_quietly_taken_for_the_time():
    with pytest.raises(InputError, match="--time"):
        read("source,target,weight\na,b,1\nb,c,2\n")
    assert "may be a weight" in notices(read_events(np.column_stack([U, V, RATING])))


def test_a_lost_target_is_not_replaced_by_another_column():
    for content in ("source,time,weight\na,1,1\nb,2,2\n", "source,target,time,note\na,,1,x\nb,,2,y\n"):
        with pytest.raises(InputError, match="--target"):
            read(content)


def test_a_time_in_several_columns_gets_a_warning():
    content = "Year,Month,DepTime,Origin,Dest\n2008,1,2003,a,b\n2008,1,754,a,b\n2008,2,900,b,a\n"
    assert 'alone, without "Year", "Month"' in notices(read(content))
    assert notices(read(content, time="DepTime")) == ""


def test_columns_as_asked():
    assert rows(read(CSV, source="Target", target=1, time="3"))[0] == ("bo", "ann", 1)
    assert found(read(CSV, source="target")) == ("target", "source", "time")
    for options, words in [({"time": "when"}, '"source", "target", "time"'), ({"source": 0}, "from 1"),
                           ({"source": 1, "target": "source"}, "both name")]:  # fmt: skip
        with pytest.raises(InputError, match=words):
            read(CSV, **options)


def test_counts_are_used_only_on_request():
    content = "source,target,time,n\na,b,1,3\nb,c,2,0\nc,a,3,2.0\n"
    assert read(content).count is None
    assert '--count "n"' in read(content).origin.hints[0]
    events = read(content, count="n")
    assert (events.count.tolist(), events.origin.rows_skipped, events.origin.hints) == ([3, 2], 1, ())


def test_the_origin_says_how_the_file_was_read(tmp_path):
    path = tmp_path / "log.txt"
    path.write_text("03/04/2024;a;b\n03/05/2024;b;a\n")
    origin = read_events(path, day_first=True).origin
    assert origin.description == (
        f"{path} (semicolon-separated, no header): "
        "source column 2, target column 3, time column 1 (dates, day first)"
    )
    assert origin.options == {"day_first": True}


@pytest.mark.parametrize(
    ("layout", "ends"),
    [
        ("{id},{u},{v},{t}", [2, 3]),
        ("{t},{u},{id},{v}", [2, 4]),
        ("{t},{id},{u},{port},{v},443", [3, 5]),
        ("{id},{port},{u},{v},{t}", [3, 4]),
        ("{u},{id},{t}", [1, 2]),
        ("{u},{port},{rating},{t}", [1, 2]),
    ],
)
def test_row_ids_are_no_nodes_where_another_column_can_serve(layout, ends):
    values = [
        {"id": f"C{n * 37 % 41}x", "u": f"a{n % 5}", "v": f"b{n % 7}", "port": 9000 + n * 11 % 41}
        | {"t": 1_700_000_000 + n, "rating": n % 3 + 1}
        for n in range(40)
    ]
    columns = read("".join(layout.format(**row) + "\n" for row in values)).origin.columns
    assert [columns["source"], columns["target"]] == ends


def table(**columns):
    return pl.DataFrame(columns | {"time": UNIX})


@pytest.mark.parametrize(
    "content",
    [
        table(vendor=U % 2, payment=V % 3, fare=RNG.random(300)),
        table(member=np.where(U % 2, "Y", "N"), paid=np.where(V % 2, "Y", "N"), fare=RNG.random(300)),
        table(indoors=RNG.random(300), outdoors=RNG.random(300)),
        table(author=U, text=[f"note {n}" for n in range(300)], size=V),
        table(rental=7000 + np.arange(300), station=U),
        np.column_stack([UNIX, RNG.random(300), RNG.random(300)]),
    ],
)
def test_codes_measurements_and_prose_are_not_taken_for_nodes(content):
    with pytest.raises(InputError, match="no two columns that look like nodes"):
        read_events(content)


def test_a_guess_that_rests_on_small_numbers_is_put_as_a_question():
    events = read_events(table(winner=U, loser=V, odds=RNG.random(300)))
    assert '--source "winner" --target "loser" to confirm' in notices(events)
    named = table(winner=[f"p{n}" for n in U], loser=[f"p{n}" for n in V], odds=RNG.random(300))
    assert notices(read_events(named)) == notices(read_events(table(winner=U % 3, loser=V % 3))) == ""


def test_a_date_of_the_case_does_not_pass_for_that_of_the_event():
    moments = pl.Series(UNIX * 1000).cast(pl.Datetime("ms"))
    log = pl.DataFrame({"source": U, "target": V, "case_start_date": moments.gather(U), "logged_at": moments})
    with pytest.raises(InputError, match='--time "case_start_date", or --time "logged_at"'):
        read_events(log)


@pytest.mark.parametrize(
    ("day", "hour", "moment"),
    [
        ("25/03/2024", "09", (3, 25, 9)),
        ("20240325", "0", (3, 25)),
        ("2024-03-25", "9.0", (3, 25, 9)),
        ("2024-03-25", "9 PM", (3, 25, 21)),
        ("2024-03-25", "24", (3, 26)),
    ],
)
def test_a_date_beside_an_hour(day, hour, moment):
    assert read(f"from,to,d,h\na,b,{day},{hour}\n", time="d+h").time.tolist() == [unix(2024, *moment)]


def test_one_bad_hour_is_a_bad_row():
    with pytest.raises(InputError, match="line 3"):
        read("from,to,date,hour\n" + "".join(f"a,b,2024-03-25,{hour}\n" for hour in (9, "n/a", 11)))


def test_minutes_that_are_not_joined_get_a_warning():
    assert 'without "minute"' in notices(read("from,to,date,hour,minute\na,b,2024-03-25,9,30\n"))


@pytest.mark.parametrize("separator", "|,;\t")
@pytest.mark.parametrize(
    "date", ["Fri Apr 5 01:58:18 2024 -0700", "Fri Apr  5 08:58:18 2024", "1712307498 -0700"]
)
def test_the_dates_of_git(separator, date):
    events = read(f"Ann Lee|{date}|a.py\nbo|{date}|b.py\n".replace("|", separator))
    assert rows(events)[0] == ("Ann Lee", "a.py", unix(2024, 4, 5, 8, 58, 18))


@pytest.mark.parametrize("separator", "|,")
def test_dates_in_an_unknown_form_are_not_split_at_their_spaces(separator):
    content = "Ann Lee|le 5 avril 2024 10:30|a.py\nBo Kim|le 6 avril 2024 11:30|b.py\n"
    with pytest.raises(InputError, match=r'no time.*"Ann Lee"'):
        read(content.replace("|", separator))
