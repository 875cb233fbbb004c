import bz2
import gzip
import io
import lzma
import pickle
import zipfile

import pandas as pd
import pytest

from scengen.tables import limits

FRAME = pd.DataFrame({"index": ["EONIA"], "date": pd.to_datetime(["2018-06-28"]), "rate": [-0.0036]})


def saved(write):
    out = io.BytesIO()
    write(out)
    return out.getvalue()


def zipped(name, content):
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w") as archive:
        archive.writestr(name, content)
    return out.getvalue()


@pytest.mark.parametrize(
    ("content", "name"),
    [
        (FRAME.to_json(orient="records", date_format="iso"), "JSON"),
        (FRAME.to_html(), "an HTML page"),
        (FRAME.to_xml(parser="etree"), "XML"),
        (saved(FRAME.to_feather), "a Feather"),
        (pickle.dumps(FRAME), "a Python pickle"),
        (bz2.compress(b"a,b"), "compressed with bzip2"),
        (lzma.compress(b"a,b"), "compressed with xz"),
        (gzip.compress(b'{"a": 1}'), "JSON"),
        (zipped("fixings.csv", "a,b"), "a zip archive"),
        (zipped("xl/workbook.bin", ""), "an xlsb workbook"),
        (zipped("mimetype", "application/vnd.oasis.opendocument.spreadsheet"), "an OpenDocument"),
        (b"%PDF-1.7", "a PDF"),
        (saved(FRAME.to_parquet)[:-20], "a damaged or unfinished Parquet file"),
        (gzip.compress(b"a,b\n" * 99)[:-9], "a damaged or unfinished gzip file"),
    ],
    ids=lambda value: value if len(value) < 40 and isinstance(value, str) else "",
)
def test_other_formats_are_refused_by_name(desk, content, name):
    assert f"fixings.csv: is {name}" in desk.faults(fixings=content)


def test_a_frame_saved_with_its_index_and_narrow_types(desk):
    frame = pd.DataFrame({"EONIA": [-0.0036, float("nan")]}, pd.to_datetime(["2018-06-28", "2018-06-29"]))
    fixings = desk.load(fixings=saved(frame.astype("float32").to_parquet)).fixings
    assert fixings.to_numpy().tolist() == [["EUR-EONIA", pd.Timestamp("2018-06-28"), -0.0036]]


def test_the_markets_files_are_found_by_their_endings(desk):
    clean = desk.load(swaptions=desk.clean["swaptions"]).months
    for name in ("curves", "swaptions"):
        (desk.folder / f"market/{name}.csv").unlink()
    desk.write("market/curves.parquet", saved(pd.read_csv(io.StringIO(desk.clean["curves"])).to_parquet))
    desk.write("market/swaptions.csv.gz", gzip.compress(desk.clean["swaptions"].encode()))
    assert desk.load(curves=None, swaptions=None).months == clean


def test_what_unpacks_too_far_is_refused(desk, monkeypatch):
    monkeypatch.setattr(limits, "FILE_BYTES", 100_000)
    many = pd.concat([FRAME] * 10_000, ignore_index=True)
    for content in (gzip.compress(many.to_csv(index=False).encode()), saved(many.to_parquet)):
        assert "unpacks to beyond" in desk.faults(fixings=content)
