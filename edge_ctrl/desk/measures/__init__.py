"""Signal performance measures, from Indiana-coded events in one pass. Nothing here draws or keeps the events.

    measures = recorded.measure_recordings(one_signals_recordings, bin_s=86_400)
    measures = totals.measure(events, wiring.from_table(detectors), bin_s=900)
    for start_s, by_phase in measures.bins.items():
        by_phase[4].mean_wait_s

Times are counted from 1970, in the controller's local time.
"""
