"""An actuated controller, after NEMA TS 2: it gaps out, skips, rests and coordinates."""
