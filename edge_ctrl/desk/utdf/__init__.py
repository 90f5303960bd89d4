"""Makes a corridor file from a Synchro UTDF export."""
