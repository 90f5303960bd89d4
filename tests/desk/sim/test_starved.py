from edge_ctrl.desk.sim.faults.starved import StarvedLoops
from edge_ctrl.desk.sim.grid import grid_corridor

MIDDLE = grid_corridor(3, 3).signals[4]
SOUTHBOUND = 7  # the stop-line loop that R1C2 feeds


def after(loops, seconds, traffic=(), interrupted=()):
    return [loops.tick(traffic, interrupted) for _ in range(seconds)][-1]


def test_silence_alone_excuses_nothing():
    assert after(StarvedLoops(MIDDLE), 600) == set()


def test_a_loop_behind_a_flashing_signal_is_excused_from_two_minutes_on_until_its_next_vehicle():
    loops = StarvedLoops(MIDDLE)
    assert after(loops, 120, interrupted=["R1C2"]) == set()
    assert after(loops, 1) == {SOUTHBOUND}
    assert after(loops, 1, traffic=[SOUTHBOUND]) == set()
    assert after(loops, 600) == set()
