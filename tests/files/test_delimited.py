"""The fast reader of delimited text against the plain one."""

import random

import pandas as pd
import pytest

from congregate import InputError
from congregate.files import delimited
from congregate.files.header import columns_named
from congregate.files.table import read_table
from warned import noting

CHOOSE = columns_named({"c": True, "a": True})
ODD_CELLS = [
    "",
    " ",
    " 7",
    "é",
    "\xa0",
    '"x,y"',
    '"a""b"',
    '""',
    ' "p,q"',
    '"r"s"',
    '5"',
    "\ufeff1",
]
ODD_CELLS += ['"two\nlines"', '"two\r\n\r\nlines"', "\0", "\x1a", "\x0b", "\u2028", "\udce9"]


def nasty_file(rng):
    end = rng.choice(["\n", "\n", "\r\n", "\r", "\r\r\n"])
    odds, tail = rng.choice([0, 0.02, 0.2]), rng.choice(["", "", ",", ",,"])
    lines = [*rng.choice([[], ["Title", ""]]), "a,b,c,d"]
    for _ in range(rng.randrange(60)):
        width = rng.randrange(7) if rng.random() < odds / 2 else 4
        cells = [
            rng.choice(ODD_CELLS) if rng.random() < odds else str(rng.randrange(999))
            for _ in range(width)
        ]
        lines.append(
            rng.choice(["", ",,,", ",x,,", ' ,"",,'])
            if rng.random() < odds
            else ",".join(cells) + tail
        )
        if rng.random() < odds / 20:
            lines[-1] += ',"open' * rng.randrange(2) or "\n"
    text = rng.choice(["", "\ufeff"]) + end.join(lines) + rng.choice([end, end, ""])
    text = text.replace(",", rng.choice(",,;\t"))
    return text.encode("utf-8", "surrogateescape")[: rng.choice([None, None, None, -4])]


def outcome(path):
    try:
        with noting() as notes:
            chunks = list(read_table(path, CHOOSE))
    except InputError as error:
        return str(error)
    return len(notes), [
        (line, bad, *(cell.lstrip(" ") for cell in cells))
        for chunk in chunks
        for line, bad, cells in zip(
            chunk.lines, chunk.malformed, chunk.cells.to_numpy(), strict=True
        )
    ]


def compare(seed, path, monkeypatch):
    rng = random.Random(seed)
    path.write_bytes(nasty_file(rng))
    with monkeypatch.context() as patch:
        patch.setattr(delimited, "_BLOCK_BYTES", rng.choice([1, 30, 200, 10_000]))
        fast = outcome(path)
        patch.setattr(delimited, "_BYTEWISE", {})
        assert fast == outcome(path), seed


def test_both_readers_agree_on_nasty_files(tmp_path, monkeypatch):
    for seed in range(150):
        compare(seed, tmp_path / "t.csv", monkeypatch)


@pytest.mark.parametrize("row", ["1,2,3,4\n", '"1","2,5","3",""\r\n', "1,é,3,4,,\n", "1,2,3,4\r"])
def test_regular_files_never_need_the_plain_reader(tmp_path, monkeypatch, row):
    monkeypatch.setattr(delimited, "records", None)
    monkeypatch.setattr(delimited, "_BLOCK_BYTES", 100)
    (path := tmp_path / "t.csv").write_bytes(("a,b,c,d\n" + row * 50).encode())
    assert outcome(path) == (0, [(line, False, "3", "1") for line in range(2, 52)])


def read(path, content):
    path.write_bytes(content)
    with noting() as notes:
        return pd.concat(chunk.cells for chunk in read_table(path, CHOOSE)), notes


def test_a_stray_byte_leaves_a_file_utf_8(tmp_path):
    cells, notes = read(
        tmp_path / "t.csv", "a,b,c\nCafé,\0,Töölö\n".encode().replace(b"\0", b"\x92")
    )
    assert (cells.iloc[0].tolist(), notes) == (["Töölö", "Café"], [])
    cells, notes = read(tmp_path / "t.csv", "a,b,c\né,,ö\n1\0,,\n".encode().replace(b"\0", b"\x92"))
    assert "line 3: a is '1\ufffd'" in notes[0]


@pytest.mark.parametrize(
    "unused",
    [
        b"\x81\x8d\xe9",
        b"x" * 300_000,
        b'"Well, yes, no,\nperhaps, then"',
        "東京".encode("shift_jis"),
    ],
    ids=["undefined bytes", "long", "prose", "another code page"],
)
@pytest.mark.parametrize("above", [0, 200_000])
def test_text_in_an_unused_column_refuses_nothing(tmp_path, unused, above):
    cells, _ = read(
        tmp_path / "t.csv", b"a,b,c\n" + b"1,2,3\n" * above + b"4," + unused + b",6\n7,8,9\n"
    )
    assert cells[above:].to_numpy().tolist() == [["6", "4"], ["9", "7"]]


def test_two_stray_quotation_marks_do_not_swallow_the_rows_between(tmp_path):
    with pytest.raises(InputError, match="line 2: a quotation mark"):
        read(tmp_path / "t.csv", b'a,b,c\n1,"x,3\n4,y",6\n')
