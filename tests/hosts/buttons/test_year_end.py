"""Two year-ends of a made-up scheme, from the administrator's files to the analysis of change, with buttons alone."""

from datetime import timedelta

import pytest

from tests.support import named, opened, write_csv
from xlmort.workbooks import sample_scheme

HEADER, *MEMBERS = sample_scheme.members().rows[1:62]


def set_setting(host, name, value):
    row = [cells[0] for cells in host.rows("Settings")].index(name) + 1
    host.set("Settings", f"B{row}", value)


def test_import_list_shows_how_each_column_is_read(host, tmp_path):
    rows = [["Ref", "Gender", "DOB", "Monthly pension", "Surname", "Esc"], ["A", "F", "1950-01-31", 100, "Smith", 0.02]]
    ((kind, text),) = host.press("import_list", str(write_csv(tmp_path / "export.csv", rows)))
    assert (kind, "Imported the list to the tab Annuitants" in text) == ("info", True)
    shown = " ".join(str(cell) for row in host.rows("Data check") for cell in row)
    assert "'Monthly pension', is read as amount, and multiplied by 12" in shown
    assert "'Surname', is not read." in shown
    assert "If it holds the escalation" in shown


@pytest.mark.libreoffice
@pytest.mark.slow
def test_two_year_ends_go_from_the_export_to_the_analysis_of_change(calc, model_file, run, tmp_path):
    later = [[*row[:7], *(amount and round(1.02 * amount, 2) for amount in row[7:10]), row[10]] for row in MEMBERS[2:]]
    later[0][4] -= timedelta(2 * 365)  # two members have died, and one date of birth is corrected
    calc.open(model_file)
    with calc.without_formats():
        calc.press("new_model.portfolio")
        set_setting(calc, "simulations", 50)
        totals = []
        for year, members in ((2027, MEMBERS), (2028, later)):
            set_setting(calc, "valuation_date", f"{year}-03-31")
            said = calc.press("import_list", str(write_csv(tmp_path / f"{year}.csv", [HEADER, *members])), True)
            assert [kind for kind, _ in said] == ["question", "info"], said
            assert calc.press("refresh") == []
            summary = {row[0]: row[1] for row in calc.rows("Summary")}
            assert summary["Members"] == len(members)
            totals.append(summary["Portfolio value"])
            calc.save(tmp_path / f"{year}.xlsx")
        calc.press("analysis_of_change", str(tmp_path / "2027.xlsx"))
    assert any(str(row[0]).lower().startswith("corrections") for row in calc.rows("Change"))
    calc.save(tmp_path / "done.xlsx")
    steps = named(opened(tmp_path / "done.xlsx"), "Portfolio_change")
    assert [steps[1][1], steps[-1][1]] == pytest.approx(totals)
    run("change", "2027.xlsx", "2028.xlsx", "-o", "by command.xlsx")
    by_command = named(opened("by command.xlsx"), "Portfolio_change")
    assert [row[1] for row in steps[1:]] == pytest.approx([row[1] for row in by_command[1:]])
