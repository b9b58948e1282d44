import csv

import pandas as pd

from porothermal.io.csv_writer import write_csv


def test_text_stays_text_and_numbers_keep_their_digits(tmp_path):
    names = ["=1+1", " @a", "-b", 'a,"b"\rc', "Öl", None]
    write_csv(pd.DataFrame({"+name": names, "x": -1 / 3}), tmp_path / "t.csv")
    with (tmp_path / "t.csv").open(encoding="utf-8", newline="") as file:
        texts, numbers = zip(*csv.reader(file), strict=True)
    assert texts == ("'+name", "'=1+1", "' @a", "'-b", 'a,"b"\nc', "Öl", "")
    assert set(map(float, numbers[1:])) == {-1 / 3}
