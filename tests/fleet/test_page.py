import json
from contextlib import ExitStack, closing
from dataclasses import replace
from types import SimpleNamespace

from edge_ctrl.desk.sim.grid import grid_corridor
from edge_ctrl.estimate.loops import LoopFault
from edge_ctrl.events import Switch
from edge_ctrl.fleet import page as fleet_page
from edge_ctrl.fleet.caller import Caller
from edge_ctrl.fleet.streets import LampLog
from edge_ctrl.live.server import PageServer
from edge_ctrl.site import routes
from edge_ctrl.site.address import format_address
from edge_ctrl.site.load import parse_corridor
from tests.bench import FORMULA, SCRIPT, hostile_text
from tests.browser import fits_every_screen, opened
from tests.fleet.posts import KEY, Post, answering
from tests.support import free_tcp_address, simulation

GREEN = "rgb(23, 117, 58)"


def after_a_while(site, shadow):
    sim = simulation(site)
    for at in (0, 1):
        sim.start(at, shadow=shadow)
    sim.run(20)
    assert sim.nodes[0].state.mode.reason == "negotiated"
    return sim


def colour(element):
    return element.evaluate("one => getComputedStyle(one).backgroundColor")


def test_the_corridors_page_and_a_shadows_own_in_a_browser(tmp_path):
    site = parse_corridor(hostile_text(), "c.toml")
    active, shadow = after_a_while(site, shadow=False), after_a_while(site, shadow=True)
    active.nodes[0].state.traffic.loops[11].fault = LoopFault.STUCK
    active._step(1, [Switch(off=True)])
    active.run(1)
    names = [SCRIPT, FORMULA, "3", "2"]
    desk = replace(site, signals=tuple(replace(site.signals[0], name=name, neighbours=()) for name in names))
    shadow.nodes[0].signal = replace(shadow.nodes[0].signal, name="3")
    with ExitStack() as stack:
        posts = [Post(node, tmp_path, stack) for node in (*active.nodes.values(), shadow.nodes[0])]
        addresses = dict(zip(names, [*(post.address for post in posts), None], strict=True))
        board = fleet_page.Board(desk, Caller(addresses, [KEY]), names)
        with answering(*posts):
            board.refresh()
        address, own_address = free_tcp_address(), free_tcp_address()
        stack.enter_context(closing(PageServer(address, lambda: board.latest, fleet_page.respond)))
        page = stack.enter_context(opened(f"http://{format_address(address)}/"))
        page.wait_for_selector(".node")
        assert [text.strip() for text in page.locator("h2").all_inner_texts()] == names
        assert page.inner_text("#tally") == "1 coordinated, 1 off, 1 shadow, 1 not reached"
        assert [colour(mode) == GREEN for mode in page.locator(".mode").all()] == [True, False, False, False]
        first = page.locator(".node").first
        assert "Detector 11: stuck" in first.inner_text() and page.locator("main script").count() == 0
        assert [ring.inner_text().split() for ring in first.locator(".ring").all()] == [list("1234"), list("5678")]
        greens = [str(phase) for phase in active.nodes[0].state.link.status.green]
        assert first.locator(".lamp-green").all_inner_texts() == greens and first.locator(".barrier").count() == 1
        fits_every_screen(page, "fleet")

        stack.enter_context(closing(PageServer(own_address, lambda: posts[2].watch.snapshot)))
        own = page.context.browser.new_page()
        own.goto(f"http://{format_address(own_address)}/")
        own.wait_for_selector("#mode.shadow")
        assert colour(own.locator("#mode")) != GREEN and own.locator("#rings .split").count() == 8
        assert own.title() == "3: shadow" and "commanding nothing" in own.inner_text("#mode")
        fits_every_screen(own, "shadow")


def test_the_corridors_page_is_read_only_and_local():
    def ask(request):
        return fleet_page.respond(request, json.dumps({}), loopback=True).split()[1]

    assert ask(b"POST /fleet.json HTTP/1.1\r\n\r\n") == b"405"
    assert ask(b"GET /fleet.json HTTP/1.1\r\nHost: elsewhere.example\r\n\r\n") == b"421"
    assert ask(b"GET /fleet.json HTTP/1.1\r\nHost: localhost\r\n\r\n") == b"200"


def test_a_networks_map_and_the_greens_along_a_chosen_route_in_a_browser(tmp_path):
    site = grid_corridor(2, 2)
    sim = simulation(site)
    sim.run(10)
    names = list(site.index)
    with ExitStack() as stack:
        posts = [Post(sim.nodes[at], tmp_path, stack) for at in range(3)]
        addresses = dict(zip(names, [*(post.address for post in posts), None], strict=True))
        board = fleet_page.Board(site, Caller(addresses, [KEY]), names, [routes.find(site, "R1C1,R1C2,R2C2")])
        with answering(*posts):
            board.refresh()
            board.refresh()
        address = free_tcp_address()
        stack.enter_context(closing(PageServer(address, lambda: board.latest, fleet_page.respond)))
        page = stack.enter_context(opened(f"http://{format_address(address)}/"))
        page.wait_for_selector("#map circle")
        kinds = [circle.get_attribute("class") for circle in page.locator("#map circle").all()]
        assert kinds == [*(sim.nodes[at].state.mode.reason.mode.value for at in range(3)), "unreached"]
        assert page.locator("#route option").all_inner_texts()[:2] == ["R1C1 to R2C2", "Street 1"]
        # The corner signal is in its avenue's green, which serves only those who come the other way.
        assert sim.roadside.cabinets[1].lamps.green == (2,)
        assert [one.get_attribute("class") for one in page.locator("#diagram rect").all()] == ["go", "go", "stop", "go"]
        page.select_option("#route", "Avenue 1")
        assert page.locator("#diagram .ending").all_text_contents() == ["now", "R1C1", "R2C1"]
        fits_every_screen(page, "network")


def test_the_lamp_log_keeps_minutes_and_shows_a_silence():
    def showing(green):
        return SimpleNamespace(phases=[SimpleNamespace(number=green, lamp="green")])

    log = LampLog()
    for second in (*range(600), *range(620, 630)):
        log.note(showing(1 if second % 100 < 60 else 2), second)
    assert log.as_data(630)[-3:] == [(130, 70, [1]), (70, 31, [2]), (10, 1, [1])]
    assert len(log.as_data(630)) == 7
