import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from netspectest import InputError, NetspectestWarning, compare, read_networks
from tests.io.samples import by_number, numbered, stack, write

RIGHT = {1: 1, 2: 2, 3: 3}


def joined(folder, files, options=None, **columns):
    """Join `files` to a table in reverse order, whose column k says which file each row is for."""
    table = pd.DataFrame(columns)
    table["k"] = table.get("k", range(1, len(table) + 1))
    return read_networks(numbered(folder, files), table[::-1], **(options or {}))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("form", "ids"),
    [
        ("sub-{}.csv", ["1", "10", "100"]),
        ("sub-{}_ses-01_run-2_conn.tsv", ["01", "02", "10"]),
        ("{}.txt", ["1", "01", "001"]),
        ("conn_{}_schaefer100", ["100", "10", "1"]),
        ("2020_v2_{}corr.csv", ["2", "2020", "3"]),
        ("{}/matrix.csv", ["A1", "A10", "BA1"]),
        ("fc_{}.csv", ["S1", "S1_b", "S2"]),
        ("{}_fc.csv", ["José", "Ann Lee", "Ann"]),
        ("m_{}.csv", ["002_S_0295", "002_S_0413", "295_S_0002"]),
        ("m_{}", ["1.1", "1.10", "11"]),
    ],
)
def test_ids_in_file_names(tmp_path, form, ids):
    assert by_number(joined(tmp_path, map(form.format, ids), id=ids), "k") == RIGHT


@pytest.mark.parametrize(
    "files", ["sub-01 sub-02 sub-10", "01 02 10", "Subject1 Subject2 Subject10"]
)
@pytest.mark.parametrize(
    "ids", [["sub-01", "sub-02", "sub-10"], ["01", "02", "10"], [1.0, 2.0, 10.0]]
)
def test_one_id_in_its_usual_spellings(tmp_path, files, ids):
    assert by_number(joined(tmp_path, files.split(), participant_id=ids), "k") == RIGHT


@given(st.lists(st.integers(1, 120), min_size=4, max_size=8, unique=True), st.data())
def test_no_network_ever_gets_another_subjects_row(tmp_path_factory, numbers, data):
    form = data.draw(
        st.sampled_from(["sub-{}_run-1", "{:03}_aal116", "p{}_2", "2_scan_{}", "{}/fc1"])
    )
    files = [form.format(number) + ".csv" for number in numbers]
    known = sorted({*numbers[1:], 1, 2, 116} - {numbers[0]})
    population = joined(tmp_path_factory.mktemp("any"), files, id=known)
    assert by_number(population, "id") == dict(enumerate(numbers[1:], 2))


def test_leftovers_are_named_on_both_sides(tmp_path):
    with pytest.warns(NetspectestWarning) as caught:
        population = joined(tmp_path, ["s2.csv", "s3.csv", "s10.csv"], id=["s2", "s3", "s1"])
    assert by_number(population, "k") == {1: 1, 2: 2}
    first, second = (str(warning.message) for warning in caught)
    assert "no row in meta: s10.csv" in first
    assert "1 row of meta: 's1'" in second
    assert {first, second} <= set(population.notes)


def test_a_leading_zero_matters_where_both_spellings_exist(tmp_path):
    population = joined(tmp_path, ["sub-01", "sub-02", "sub-1"], id=["01", "02"])
    assert by_number(population, "k") == {1: 1, 2: 2}


@pytest.mark.parametrize(
    ("files", "columns"),
    [
        ("sub-1_ses-01 sub-1_ses-02 sub-2_ses-01", {"session_id": ["ses-01", "ses-02", "ses-01"]}),
        ("sub-1/ses-1/fc sub-1/ses-2/fc sub-2/ses-1/fc", {"visit": [1, 2, 1]}),
        ("1_pre 1_post 2_pre", {"phase": ["pre", "post", "pre"]}),
        ("pre/1 post/1 pre/2", {"time": ["Pre", "Post", "Pre"]}),
        ("s1_visit1 s1_visit2 s2_visit1", {"visit": [1, 2, 1]}),
        ("patients/1 controls/1 patients/2", {"dx": ["Patient", "Control", "Patient"]}),
        ("a/1.csv b/1.csv a/2.csv", {"file": ["/x/a/1.csv", "/x/b/1.csv", "/x/a/2.csv"]}),
    ],
)
def test_rows_per_session(tmp_path, files, columns):
    assert by_number(joined(tmp_path, files.split(), subject=[1, 1, 2], **columns), "k") == RIGHT


@pytest.mark.parametrize("last", ["sub-2_ses-2", "sub-2_ses-3"])
def test_a_session_without_a_row_does_not_borrow_one(tmp_path, last):
    files = ["sub-1_ses-1", "sub-1_ses-2", last]
    with pytest.warns(NetspectestWarning, match=f"no row in meta: {last}|row of meta: '2 1'"):
        population = joined(tmp_path, files, subject=[1, 1, 2], session=[1, 2, 1])
    assert by_number(population, "k") == {1: 1, 2: 2}


def test_a_row_per_subject_serves_all_its_sessions(tmp_path):
    with pytest.warns(NetspectestWarning, match="not independent"):
        population = joined(tmp_path, ["s1_pre", "s1_post", "s2_pre"], id=["s1", "s2"])
    assert by_number(population, "k") == {1: 1, 2: 1, 3: 2}
    assert by_number(population, "subject") == {1: "s1", 2: "s1", 3: "s2"}
    assert by_number(population, "session") == {1: "pre", 2: "post", 3: "pre"}


def test_exact_ids_beat_numbers_that_match_in_part(tmp_path):
    names = [f"sub-{k:02}" for k in range(8)]
    population = joined(tmp_path, names, subject=names, person=[k // 2 for k in range(8)])
    assert population.meta["person"].tolist() == [0, 0, 1, 1, 2, 2, 3, 3]


def test_folders_that_contradict_the_table(tmp_path):
    files = ["controls/1", "controls/2", "patients/3"]
    with pytest.warns(NetspectestWarning, match="contradicts the name or folder of controls/2"):
        population = joined(tmp_path, files, id=[1, 2, 3], group=["control", "patient", "patient"])
    assert population.meta["folder"].tolist() == ["controls", "controls", "patients"]
    with pytest.raises(InputError, match="ids repeat between groups"):
        joined(tmp_path, ["patients/1"], id=[1, 2, 3], group=["control", "control", "patient"])


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"group": list("aab"), "age": [1, 2, 3]}, "No column of meta.*join='order'"),
        ({"id": ["x1", "x2", "x3"]}, "Only 0 of 3 networks"),
        ({"id": [1, 2, 3], "subject": [2, 3, 1]}, "both hold.*id_column="),
        ({"id": [1, 2, 3], "participant_id": ["s2", "s3", "s4"]}, "both hold.*id_column="),
        ({"id": [1, 2, 3], "code": ["s2", "s3", "s1"]}, "both hold.*id_column="),
        ({"id": [1, 2, 3, 3]}, "several rows for 3, and they differ in 'k'"),
    ],
)
def test_doubtful_joins_are_refused(tmp_path, columns, message):
    with pytest.raises(InputError, match=message):
        joined(tmp_path, ["s1", "s2", "s3"], **columns)


def test_sessions_that_are_spelled_differently_are_not_guessed(tmp_path):
    files = ["sub-1_ses-1", "sub-1_ses-2", "sub-2_ses-1", "sub-2_ses-2"]
    with pytest.raises(InputError, match="differ in 'session', 'k'"):
        joined(tmp_path, files, subject=[1, 1, 2, 2], session=["first", "last"] * 2)


@pytest.mark.parametrize("form", ["sub-{}_ses-post", "s{}_post"])
def test_files_of_one_session_take_that_sessions_rows(tmp_path, form):
    columns = {"subject": [1, 2, 1, 2], "session": ["post", "post", "pre", "pre"]}
    assert by_number(joined(tmp_path, map(form.format, "12"), **columns), "k") == {1: 1, 2: 2}


def test_several_kinds_of_network_per_subject_are_pointed_out(tmp_path):
    numbered(tmp_path, ["sub-1_this.tsv", "sub-1_that.tsv", "sub-2_this.tsv", "sub-3_this.tsv"])
    with pytest.warns(NetspectestWarning, match="several networks for 'sub-1',"):
        read_networks(tmp_path)


def test_more_folders_than_subjects_in_each(tmp_path):
    numbered(tmp_path, [f"{group}/s{k}.csv" for group in ("ad", "hc", "mci") for k in "12"])
    assert read_networks(tmp_path).meta["group"].tolist() == ["ad", "ad", "hc", "hc", "mci", "mci"]


def test_a_column_that_counts_rows_gives_way_to_real_ids(tmp_path):
    folder = numbered(tmp_path, ["s2", "s3", "s7"])
    meta = {"id": [1, 2, 3], "subject": ["s2", "s3", "s7"]}
    assert by_number(read_networks(folder, meta), "id") == RIGHT


def test_options_settle_a_join(tmp_path):
    files = ["s1", "s2", "s10"]
    chosen = joined(tmp_path, files, {"id_column": "code"}, id=[2, 10, 1], code=[1, 2, 10])
    assert by_number(chosen, "k") == RIGHT
    assert by_number(read_networks(tmp_path, {"k": [1, 2, 3]}, join="order"), "k") == RIGHT


def test_a_row_counter_in_the_file_is_not_taken_for_its_ids(tmp_path):
    path = write(tmp_path, "all.csv", "id,subject,a.b,a.c,b.c\n1,3,1,1,1\n2,1,2,2,2\n3,2,3,3,3\n")
    for name in ("subject", "participant_id"):
        assert by_number(read_networks(path, {name: [3, 1, 2], "k": [1, 2, 3]}), "k") == RIGHT


def test_networks_without_ids_are_joined_by_order_with_a_warning(tmp_path):
    np.save(tmp_path / "s.npy", stack())
    with pytest.warns(NetspectestWarning, match="by order"):
        assert read_networks(tmp_path / "s.npy", {"id": [3, 1, 2]}).meta["id"].tolist() == [3, 1, 2]
    with pytest.raises(InputError, match="2 rows for 3 networks"):
        read_networks(tmp_path / "s.npy", {"id": [1, 2]})


TABLE = "id,group,age,site\n01,Contrôle,30.5,007\n02,Patient,NA,008\n10,Patient,41,007\n"
SAVED = {
    "plain": TABLE,
    "european": TABLE.replace(",", ";").replace(".", ",").encode("cp1252"),
    "unicode text": TABLE.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "title": "Study of things,,,\nExported,2024-01-02,,\n,,,\n" + TABLE + ",,,\n",
    "two headers": "Subject,,Covariates,\n" + TABLE,
    "spaces": TABLE.replace(",", " , "),
    "aligned": TABLE.replace(",", "   "),
    "qiime": "#Sample" + TABLE.replace(",", "\t").replace("\n", "\n#q2:types\t\tnumeric\n# a\n", 1),
    "pandas": "".join(
        f"{k},{line}\n" for k, line in zip(["", 0, 1, 2], TABLE.split(), strict=True)
    ),
}


@pytest.mark.parametrize("form", SAVED)
def test_tables_as_people_save_them(tmp_path, form):
    folder = numbered(tmp_path / "data", ["sub-01.csv", "sub-02.csv", "sub-10.csv"])
    meta = read_networks(folder, write(tmp_path, "meta.txt", SAVED[form])).meta
    assert meta.iloc[:, 0].tolist() == ["01", "02", "10"]
    assert meta["group"].tolist() == ["Contrôle", "Patient", "Patient"]
    np.testing.assert_array_equal(meta["age"], [30.5, np.nan, 41])
    assert meta["site"].tolist() == ["007", "008", "007"]


def test_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    for row in (["My study"], [], ["Subject", "Group"], [2, "b"], [1, "a "], [None, None]):
        book.active.append(row)
    book.active["A4"].number_format = book.active["A5"].number_format = "000"
    book.create_sheet("Read me", 0).append(["Exported", "today"])
    book.save(tmp_path / "meta.xlsx")
    meta = read_networks(numbered(tmp_path, ["001.csv", "002.csv"]), tmp_path / "meta.xlsx").meta
    assert meta[["Subject", "Group"]].to_numpy().tolist() == [["001", "a"], ["002", "b"]]


def test_real_participants(tmp_path, data_dir):
    path = data_dir / "formats/bids_participants.tsv"
    with pytest.warns(NetspectestWarning, match="1 row of meta: 'sub-emptyroom'"):
        population = read_networks(numbered(tmp_path, [f"{k}.csv" for k in range(1, 17)]), path)
    assert population.meta["age"].tolist() == pd.read_csv(path, sep="\t")["age"][:16].tolist()


def test_labels_that_differ_in_case_never_become_two_groups(tmp_path):
    files = list("123456")
    labels = ["Control", "control ", "Control", "Patient", "Patient", "Patient"]
    with pytest.warns(NetspectestWarning, match="All were read as 'Control'"):
        population = joined(tmp_path, files, id=files, group=labels)
    assert population.meta["group"].tolist() == ["Control"] * 3 + ["Patient"] * 3
    with pytest.warns(NetspectestWarning, match="too short to merge"):
        population = joined(tmp_path, files, id=files, group=["AA", "Aa", "aa"] * 2)
    with pytest.raises(InputError, match="differ only in case"):
        compare(population)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("id,group\n1,a\n2,b,c\n3,a\n", "Line 3 of meta.csv has a value in column 3"),
        ('id,group\n1,"a\n2,b\n3,a\n', "quotation mark"),
        ("id group age\n1 a 3\n2 4\n3 b 5\n", "Line 3 of meta.csv has 2 values"),
        ("id,group\n", "no rows"),
    ],
)
def test_bad_tables(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read_networks(numbered(tmp_path, "123"), write(tmp_path, "meta.csv", text))


def test_a_word_among_numbers_is_pointed_out(tmp_path):
    text = "id,age\n" + "".join(f"{k},{20 + k}\n" for k in range(1, 7)) + "7,unknown\n"
    population = read_networks(numbered(tmp_path, "1234567"), write(tmp_path, "meta.csv", text))
    assert "In column 'age', most values are numbers, but not 'unknown'" in str(population.notes)
