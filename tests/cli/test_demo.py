import re
from pathlib import Path

README = (Path(__file__).parents[2] / "README.md").read_text()


def demo(command, folder, *words):
    """The street's table; and the rounds, error and rival's gain in each row of the market's."""
    parts = command("demo", *words, cwd=folder, check=True).stdout.split("\n\n")
    rows = (re.split(r"\s{2,}", line) for line in parts[3].splitlines()[2:])
    return parts[1], {
        name: (int(rounds.replace(",", "")), float(error), got)
        for name, rounds, _, error, got in rows
    }


def test_the_demo_prints_the_readmes_street_and_four_protocols_and_writes_nothing(
    command, tmp_path
):
    street, rows = demo(command, tmp_path)
    assert street in README
    assert re.search(r"masked .* 60.00  the windows of \d\d of 39", street)
    assert re.search(r"vault .* 60.00  the total and the limits' prices$", street)
    assert list(rows) == ["plain", "balanced", "masked", "sealed"]
    assert rows["plain"][1] < 1e-9 < rows["balanced"][1] < 1e-2
    assert rows["masked"][0] <= 20 and rows["masked"][1] < 1e-9
    assert rows["sealed"][0] <= 24 and rows["sealed"][1] < 1e-9
    assert "costs" in rows["plain"][2] and "costs of 9 of 9" in rows["masked"][2]
    assert rows["sealed"][2] == "one point of the others' summed supply"
    assert not list(tmp_path.iterdir())


def test_with_a_folder_it_draws_the_papers_figure(command, tmp_path):
    _, rows = demo(command, tmp_path, "--out", "new/folder")
    assert list(rows) == [
        "plain",
        *(f"balanced, noise {b}" for b in (10, 20, 30, 50)),
        "masked",
        "sealed",
    ]
    starts = {file.name: file.read_bytes()[:4] for file in (tmp_path / "new/folder").iterdir()}
    assert starts == {"demo.png": b"\x89PNG", "demo.pdf": b"%PDF", "report.html": b"<!DO"}
    page = (tmp_path / "new/folder/report.html").read_text()
    assert "together get the total and the limits&#x27; prices" in page and "the windows of" in page
