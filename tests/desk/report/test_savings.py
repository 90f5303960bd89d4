from dataclasses import replace

import pytest

from edge_ctrl.desk.answer import Answer, Saving, headline
from edge_ctrl.desk.report import savings
from edge_ctrl.desk.report.page import document
from tests.browser import fits_every_screen, opened

NAME = "<script>alert(1)</script> Long Street & " + "Very" * 20
ANSWER = Answer(
    corridor=NAME,
    everyone=Saving("Everyone", 400, 60, 12),
    cars=Saving("In cars", 340, 30, 11),
    buses=Saving("On buses", 60, 30, 4),
    hours_a_day=3,
    times_of_day=(Saving("Morning", 400, 60, 12),),
    streets=(Saving(NAME, 100, -9, 2), Saving("Main street, northbound", 200, 1, 5)),
    bus_routes=(Saving(NAME, 60, 30, 4),),
    losers=(Saving(NAME, 30, -6, 2),),
    cautions=(NAME,),
    assumptions=(NAME,),
    more_detectors="The next step would be advance loops.",
    more_detectors_saving=Saving("Morning", 340, 8, 3),
)


@pytest.mark.parametrize(
    ("saved", "ci95", "words"),
    [
        (60, 12, "would save about 60 person-hours of delay a day, 15% of today's (95 % interval: 48 to 72)"),
        (-60, 12, "would not gain: edge-ctrl would add about 60"),
        (8, 12, "no clear gain: between 20 person-hours saved and 4.0 lost"),
        (60, None, "One run cannot tell a gain from chance"),
    ],
)
def test_the_headline_claims_no_more_than_the_interval_shows(saved, ci95, words):
    assert words in headline(replace(ANSWER, everyone=Saving("Everyone", 400, saved, ci95)))


def test_the_page_fits_a_phone_and_names_stay_text(tmp_path):
    path = tmp_path / "answer.html"
    path.write_text(document(savings.title(ANSWER), savings.sections(ANSWER)), encoding="utf-8")
    with opened(path.as_uri()) as page:
        text = page.inner_text("body")
        assert text.count(NAME) == 6 and "9.0 ±2.0 lost" in text and "saved a further 8.0 ±3.0" in text
        fits_every_screen(page, "answer")
