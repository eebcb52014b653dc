from pep_models.report.text import Screen, align, showing_on


def test_a_long_name_is_broken_between_its_parameters():
    row = ["my.py::inertial:step=1.32:momentum=0.25", "0.67"]
    with showing_on(Screen(width=28)):
        lines = align([row], left=[0]).splitlines()
    assert [line.split()[0] for line in lines] == [
        "my.py::inertial",
        ":step=1.32",
        ":momentum=0.25",
    ]


def test_a_name_with_no_colon_still_fits():
    with showing_on(Screen(width=28)):
        lines = align([["x" * 50, "0.67"]], left=[0]).splitlines()
    assert max(map(len, lines)) <= 28
    assert "".join(lines).count("x") == 50
