import re


def demo(command, folder, *words):
    """The rounds and the error of each row of the demo's table."""
    done = command("demo", *words, cwd=folder, check=True)
    rows = (re.split(r"\s{2,}", line) for line in done.stdout.splitlines()[4:])
    return {name: (int(rounds.replace(",", "")), float(error)) for name, rounds, _, error in rows}


def test_the_demo_sets_three_protocols_side_by_side_and_writes_nothing(command, tmp_path):
    rows = demo(command, tmp_path)
    assert list(rows) == ["plain", "balanced", "masked"]
    assert rows["plain"][1] < 1e-9 < rows["balanced"][1] < 1e-2
    assert rows["masked"][0] <= 20 and rows["masked"][1] < 1e-9
    assert not list(tmp_path.iterdir())


def test_with_a_folder_it_draws_the_papers_figure(command, tmp_path):
    rows = demo(command, tmp_path, "--out", "new/folder")
    assert list(rows) == ["plain", *(f"balanced, noise {b}" for b in (10, 20, 30, 50)), "masked"]
    starts = {file.name: file.read_bytes()[:4] for file in (tmp_path / "new/folder").iterdir()}
    assert starts == {"demo.png": b"\x89PNG", "demo.pdf": b"%PDF", "report.html": b"<!DO"}
