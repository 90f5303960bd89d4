from collections import Counter
from dataclasses import replace
from datetime import date, timedelta

import pytest

from edge_ctrl.errors import InputError
from edge_ctrl.site.corridor import Study
from edge_ctrl.site.dates import day_number, iso_date
from edge_ctrl.site.load import digest, parse_corridor
from edge_ctrl.site.study import WEEKDAYS, Arm, schedule, weekday
from edge_ctrl.site.write import format_corridor
from tests.support import cli, cli_json, edited

TABLE = '\n[study]\nstart = "2027-03-03"\nweeks = 4\nseed = 7\n'


def test_dates_agree_with_pythons():
    for day in [*range(0, 50_000, 97), *range(19_780, 19_785), *range(47_539, 47_544)]:
        theirs = date(1970, 1, 1) + timedelta(days=day)
        assert iso_date(day) == theirs.isoformat()
        assert day_number(theirs.isoformat()) == day
        assert weekday(day) == WEEKDAYS[theirs.weekday()]


def test_the_draw_never_changes():
    arms = schedule(Study("2027-03-03", 4, 7))
    assert "".join("1" if arm is Arm.ON else "0" for arm in arms.values()) == "0110101100101010010010110110"


@pytest.mark.parametrize("days", [WEEKDAYS, WEEKDAYS[:5], WEEKDAYS[1:3], WEEKDAYS[:1]])
@pytest.mark.parametrize("weeks", [1, 2, 5, 8])
def test_it_is_balanced_in_all_and_by_weekday(days, weeks):
    for seed in range(10):
        arms = schedule(Study("2027-03-03", weeks, seed, days))
        assert len(arms) == weeks * len(days)
        assert abs(2 * Counter(arms.values())[Arm.ON] - len(arms)) <= weeks % 2
        on_days = Counter(weekday(day) for day, arm in arms.items() if arm is Arm.ON)
        assert all(abs(2 * on_days[day] - weeks) == weeks % 2 for day in days)


def test_every_day_has_an_even_chance():
    draws = [schedule(Study("2027-03-03", 1, seed)) for seed in range(400)]
    assert all(160 < sum(arms[day] is Arm.ON for arms in draws) < 240 for day in draws[0])


def test_more_weeks_or_days_in_another_order_change_no_day():
    study = Study("2027-03-03", 3, 7)
    assert schedule(study).items() <= schedule(replace(study, weeks=8, days=WEEKDAYS[::-1])).items()


def test_it_is_read_with_or_without_quotes_written_back_and_part_of_the_digest():
    site = parse_corridor(edited() + TABLE, "it")
    assert parse_corridor(edited() + TABLE.replace('"', ""), "it") == site
    assert parse_corridor(format_corridor(site), "it") == site
    assert digest(site) != digest(replace(site, study=replace(site.study, seed=8)))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("2027-03-03", "2027-02-30", "study.start: .* is not a date"),
        ("2027-03-03", "3/3/2027", "study.start: .* is not a date"),
        ("seed = 7", "", "study.seed: is missing"),
        ("seed = 7", 'seed = 7\nchange_at = "3am"', "study.change_at: .* is not a time"),
        ("seed = 7", 'seed = 7\ndays = ["mon", "mon"]', "study.days: .* twice"),
        ("seed = 7", 'seed = 7\ndays = ["Monday"]', 'did you mean "mon"'),
    ],
)
def test_a_bad_table_is_refused(old, new, message):
    with pytest.raises(InputError, match=message):
        parse_corridor(edited() + TABLE.replace(old, new), "it")


def test_check_shows_the_schedule(tmp_path):
    file = tmp_path / "corridor.toml"
    file.write_text(edited().replace('mode = "active"', 'mode = "shadow"') + TABLE)
    assert Counter(cli_json("check", file)["study"].values()) == {"on": 14, "off": 14}
    text = cli("check", file).stdout
    assert "14 days on and 14 off, from 2027-03-03 to 2027-03-30" in text
    assert "does not lift shadow mode" in text
