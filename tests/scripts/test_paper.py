import csv

from PIL import Image

from scripts.paper.__main__ import main


def test_one_command_writes_every_figure_and_table(tmp_path, capsys):
    main(["--quick", "--out", str(tmp_path)])
    for number in range(3, 13):
        with Image.open(tmp_path / f"figure{number:02}.png") as image:
            assert len(image.convert("RGB").getcolors(1 << 20)) > 50
    for name in ("table1", "table2"):
        rows = list(csv.DictReader((tmp_path / f"{name}.csv").read_text().splitlines()))
        assert len(rows) == 10
        assert all(float(row["total_seconds"]) > 0 for row in rows)
    measured = (tmp_path / "measured.txt").read_text(encoding="utf-8")
    assert measured == capsys.readouterr().out
    assert "predictor-newton ends with support [22, 50, 61, 93, 106]" in measured
    assert "G = 1211.95 with support [22, 49, 62, 73, 93, 106]" in measured
