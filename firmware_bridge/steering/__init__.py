"""Carries out plans on a controller that can only be watched, held, forced off and called. Both bridges use it."""
