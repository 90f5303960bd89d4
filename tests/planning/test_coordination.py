"""The kind of coordination, and what actuated neighbours tell each other."""

from dataclasses import replace

import pytest

from edge_ctrl.estimate.traffic import Traffic, initial_traffic
from edge_ctrl.peers.messages import Stream, Survey, ToPeer
from edge_ctrl.planning.profile import coordination
from edge_ctrl.samples import SAN_PABLO
from edge_ctrl.site.corridor import Profile
from tests.support import ACTUATED, corridor, simulation


def kind(level=1.0, told=(), before="none", **settings):
    signal = corridor(SAN_PABLO).signals[1]
    signal = replace(signal, approaches=tuple(replace(one, advance=()) for one in signal.approaches))
    traffic = Traffic(signal, 0.3, initial_traffic(signal, 80))
    for queue in traffic.groups:
        queue.history_vps *= level
    for name in told:
        traffic.foretell(signal.approach[name], [0.1] * 60, 30)
    return coordination.choose(Profile(**settings), traffic, before)


def test_only_a_signal_that_cannot_see_heavy_platoons_goes_by_the_clock():
    assert kind(told=["northbound", "southbound"]) == "none"
    assert kind(told=["southbound"]) == "loose"
    assert kind() == "common"
    assert kind(level=0.3) == "none"


def test_the_kind_does_not_flap():
    levels = [level / 20 for level in range(20)]
    assert any(kind(level, before="none") == "none" and kind(level, before="common") == "common" for level in levels)


@pytest.mark.parametrize("settings", [{"coordination": "common"}, {"adapt_cycle": False, "offset_step_s": 0}])
def test_an_agency_can_pin_it(settings):
    assert kind(level=0.1, told=["northbound", "southbound"], **settings) == "common"


def sent_by(sim, at):
    sent = []
    sim.observers[at] = lambda now_s, inputs, outputs: sent.extend(o.message for o in outputs if isinstance(o, ToPeer))
    return sent


def test_actuated_neighbours_pair_and_say_what_they_released():
    sim = simulation(corridor(ACTUATED))
    sent = sent_by(sim, 1)
    sim.run(120)
    streams = [one for one in sent if isinstance(one, Stream)]
    assert any(one.paired for one in streams) and all(one.actuated for one in streams)
    assert any(sum(one.released) for one in streams)
    assert sim.nodes[0].state.mode.reason == "negotiated" and sim.roadside.violations == []


def test_a_neighbour_of_the_first_release_is_heard_but_not_asked_for_windows():
    sim = simulation(corridor(ACTUATED))
    seal = sim.envelopes[0].seal
    sim.envelopes[0].seal = lambda peer, one: seal(peer, replace(one, released=b"") if isinstance(one, Stream) else one)
    sent = sent_by(sim, 1)
    sim.run(40)
    assert not any(isinstance(one, Survey) for one in sent)
    assert sim.nodes[1].state.mode.reason == "no_agreement" and sim.roadside.cabinets[1].operation == "commanded"
    assert any(one.foretold_vps for one in sim.nodes[1].traffic.state.approaches.values())
